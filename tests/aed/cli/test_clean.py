import numpy as np
import pytest
from typer.testing import CliRunner

from aed.cli.app import build_app
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes

DURATION_S = 70  # more than one piece of the reader
DURING = slice(8 * CORE_HZ, 66 * CORE_HZ)


@pytest.fixture(scope="module")
def patient():
    vitals, run = Vitals().with_rhythm("vf"), strokes(5, 67)
    samples = simulate(vitals, DURATION_S, seed=2, compressions=run)
    return samples, simulate(vitals, DURATION_S, seed=2, compressions=run, artifact_mv=0)[
        Channel.ECG
    ]


@pytest.fixture
def recording(patient, tmp_path):
    samples, _ = patient
    columns = {
        "t": np.arange(DURATION_S * CORE_HZ) / CORE_HZ,
        "ecg_mv": samples[Channel.ECG],
        "acc_g": samples[Channel.ACC_Z],
        "imp": samples[Channel.IMP],
        "ir": samples[Channel.IR],
        "=Chest (V)": samples[Channel.DEPTH] / 10,
    }
    path = tmp_path / "arrest.csv"
    np.savetxt(
        path,
        np.column_stack([*columns.values()]),
        "%.4f",
        ",",
        header=",".join(columns),
        comments="",
    )
    return path


def aed_clean(*arguments):
    return CliRunner().invoke(build_app(), ["clean", *map(str, arguments)])


def cleaned(recording, *options):
    output = recording.with_name("out.csv")
    result = aed_clean(recording, "-o", output, *options)
    assert result.exit_code == 0, result.output
    header = output.read_text().partition("\n")[0].split(",")
    return dict(zip(header, np.loadtxt(output, delimiter=",", skiprows=1).T, strict=True))


def share_left(table, heart):
    return np.var((table["ecg_clean"] - heart)[DURING]) / np.var((table["ecg"] - heart)[DURING])


def test_writes_four_columns_aligned_with_the_input(recording, patient):
    samples, heart = patient
    table = cleaned(recording)
    assert list(table) == ["t", "ecg", "ecg_clean", "artifact"]
    np.testing.assert_allclose(table["t"], np.arange(len(heart)) / CORE_HZ)
    np.testing.assert_allclose(table["ecg"], samples[Channel.ECG], atol=1e-4)
    np.testing.assert_allclose(table["ecg_clean"] + table["artifact"], table["ecg"], atol=1e-7)
    assert share_left(table, heart) < 0.2
    assert not table["artifact"][: 4 * CORE_HZ].any()


@pytest.mark.parametrize(
    "options",
    [
        "--method regression --stitching equal --reference imp",
        "--method recursive --reference 6",
        "--windows fixed --window 2 --overlap 4 --taps 12 --band 0.5 10 --lag 0 0 --no-bypass",
        "--channel reference=6",
        "--reference none",
        "--reference low-band",
        "--reference shared",
    ],
)
def test_every_way_removes_artifact(recording, patient, options):
    assert share_left(cleaned(recording, *options.split()), patient[1]) < 0.8


def test_cleans_several_signals_over_a_stretch_under_harmless_names(recording):
    table = cleaned(
        recording,
        "--signal",
        "ecg",
        "--signal",
        "IR",
        "--signal",
        "=Chest (V)",
        "--start",
        10,
        "--end",
        30,
    )
    assert list(table)[4:] == [
        "ir",
        "ir_clean",
        "ir_artifact",
        "chest_v",
        "chest_v_clean",
        "chest_v_artifact",
    ]
    assert (table["t"][0], len(table["t"])) == (10, 20 * CORE_HZ)
    assert table["chest_v_clean"].std() < 0.3 * table["chest_v"].std()


def test_cleans_any_signal_against_any_other(tmp_path):
    t = np.arange(8000) / 200
    eye = 200 * np.exp(-(((t % 3.3 - 1) / 0.12) ** 2))
    brain = 10 * np.sin(2 * np.pi * 10 * t)
    path = tmp_path / "sleep.csv"
    np.savetxt(path, np.c_[t, brain + eye / 2, eye], "%.4f", ",", header="t,Fp1,EOG", comments="")
    table = cleaned(
        path, "--signal", "Fp1", "--reference", "EOG", "--windows", "fixed", "--window", 4
    )
    assert np.std(table["fp1_clean"] - brain) < 0.4 * np.std(eye / 2)


def test_standard_output_holds_only_the_table(recording):
    lines = aed_clean(recording, "-o", "-", "--end", 1).stdout.splitlines()
    assert (lines[0], len(lines)) == ("t,ecg,ecg_clean,artifact", 251)


def test_never_overwrites_a_recording(recording):
    before = recording.read_bytes()
    alias, samples = recording.with_name("alias.csv"), recording.with_name("other.dat")
    alias.hardlink_to(recording)
    samples.write_bytes(b"samples")
    for output in (recording, alias, samples):
        result = aed_clean(recording, "-o", output)
        assert result.exit_code == 2
        assert "would overwrite" in result.stderr
    assert (recording.read_bytes(), samples.read_bytes()) == (before, b"samples")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--reference depth", "--channel depth=COLUMN"),
        ("--signal abp", "has no abp"),
        ("--signal nothing", "nothing"),
        ("--taps 0", "from 1 to 128 taps"),
        ("--window 0.01", "too short"),
    ],
)
def test_a_mistake_is_named_and_the_earlier_output_kept(recording, options, message):
    output = recording.with_name("out.csv")
    output.write_text("earlier")
    result = aed_clean(recording, "-o", output, *options.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert output.read_text() == "earlier"
    assert not list(output.parent.glob("*.part"))


def test_cleans_light_that_the_oximeter_has_no_use_for(tmp_path):
    t = np.arange(1000) / 100
    path = tmp_path / "filtered.csv"
    np.savetxt(path, np.c_[t, np.sin(t), np.cos(t)], "%.4f", ",", header="t,red,ir", comments="")
    table = cleaned(path, "--signal", "red", "--reference", "ir")
    np.testing.assert_allclose(table["red"], np.sin(t), atol=1e-4)


def test_refines_the_ecg_alone_unless_told_not_to(recording, patient):
    signals = ("--signal", "ir", "--signal", "ecg")
    refined, linear = cleaned(recording, *signals), cleaned(recording, *signals, "--no-refine")
    assert share_left(refined, patient[1]) < 0.8 * share_left(linear, patient[1])
    np.testing.assert_array_equal(refined["ir_clean"], linear["ir_clean"])


@pytest.mark.parametrize(("name", "is_ecg"), [("MLII", True), ("lead_off", False)])
def test_a_column_is_refined_if_its_name_means_an_ecg(recording, name, is_ecg):
    recording.write_text(recording.read_text().replace("ecg_mv", name, 1))
    output = recording.with_name("out.csv")
    result = aed_clean(recording, "-o", output, "--signal", name, "--end", 10)
    assert result.exit_code == 0
    assert ("was refined" in result.output) == is_ecg
