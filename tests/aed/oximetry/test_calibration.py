import numpy as np
import pytest

from aed.oximetry import Calibration


@pytest.mark.parametrize(
    ("calibration", "ratio", "expected"),
    [
        (Calibration(), 0.6, 95),
        (Calibration(), 0.2, 100),
        (Calibration(), 9.0, 0),
        (Calibration.preset("107-25"), 0.6, 92),
        (Calibration.preset("110-32"), 0.5, 94),
        (Calibration((105, -10, -10)), 0.5, 97.5),
        (Calibration(table=((0.5, 98), (1.0, 84), (2.0, 50))), 0.75, 91),
        (Calibration(table=((0.5, 98), (1.0, 84), (2.0, 50))), 2.5, 33),
    ],
)
def test_a_ratio_becomes_a_saturation(calibration, ratio, expected):
    assert calibration.saturation_pct(ratio) == pytest.approx(expected)


def test_a_curve_is_recovered_from_readings_that_span_it():
    ratios = np.linspace(0.4, 1.4, 20)
    fitted = Calibration.fit(ratios, 105 - 10 * ratios - 10 * ratios**2, degree=2)
    assert fitted.coefficients == pytest.approx((105, -10, -10))


def test_readings_at_one_saturation_only_shift_the_default_line():
    assert Calibration.fit([0.7, 0.72, 0.68], [97, 98, 96]).coefficients == pytest.approx(
        (114.5, -25)
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Calibration((110,)), "two or more"),
        (lambda: Calibration(table=((1, 85), (0.5, 97))), "rising"),
        (lambda: Calibration.preset("best"), "Choose from"),
        (lambda: Calibration.fit([], []), "at least one"),
        (lambda: Calibration.fit([2.0, 1.0], [97, 85]), "swapped"),
    ],
)
def test_a_bad_calibration_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
