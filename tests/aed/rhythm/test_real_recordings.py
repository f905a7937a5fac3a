"""Fails if new weights or rules read real ECG worse.

The shipped weights were trained on these patients, so the shares guard against a fall and are no
measure of accuracy.
"""

from collections import Counter

import pytest

from aed.analysis.evaluation.mixing import ArtifactSource
from aed.analysis.evaluation.segments import Database, Record
from aed.analysis.evaluation.table import NON_SHOCKABLE, SHOCKABLE
from aed.analysis.evaluation.trial import CLEAN, Condition, Trial
from aed.rhythm import RhythmAnalyser, analyse_rhythm
from devices.ports import Channel
from tools.bench._mixtures import record as recorded
from tools.train_rhythm.strips import read_strips


@pytest.fixture(scope="module")
def counts(data_dir):
    """Every eighth shockable segment, and every sixtieth of the others."""
    trial, counts = Trial(ArtifactSource.near(data_dir), (-6.0,), every=1), Counter()
    for record in Database(data_dir / "ecg"):
        shockable = [each for each in record.segments if each.kind in SHOCKABLE][::8]
        others = [each for each in record.segments if each.kind in NON_SHOCKABLE][2::60]
        counts += trial.run(Record(record.name, record.ecg_mv, shockable + others))
    return counts


@pytest.mark.parametrize(
    ("condition", "least_sensitivity", "least_specificity", "least_decided"),
    [
        (CLEAN, 0.94, 0.99, 0.94),
        (Condition(-6.0, psaa=True), 0.95, 0.98, 0.9),
        (Condition(-6.0, psaa=False), 0.92, 0.97, 0.7),
    ],
    ids=["clean", "under CPR", "under CPR with no sensor"],
)
def test_sensitivity_and_specificity_hold(
    counts, condition, least_sensitivity, least_specificity, least_decided
):
    def count(kinds, *advices):
        return sum(counts[condition, kind, advice] for kind in kinds for advice in advices)

    both, decided = SHOCKABLE + NON_SHOCKABLE, ("shock", "no_shock")
    assert count(SHOCKABLE, "shock") >= least_sensitivity * count(SHOCKABLE, *decided) > 0
    assert count(NON_SHOCKABLE, "no_shock") >= least_specificity * count(NON_SHOCKABLE, *decided)
    assert count(both, *decided) >= least_decided * count(both, *decided, "undecided")


@pytest.mark.parametrize(("record", "end_s"), [("426", 1064), ("427", 1464), ("430", 872)])
def test_slow_irregular_vf_does_not_pass_for_slow_vt(data_dir, record, end_s):
    ecg_mv = recorded(f"ecg/vfdb/{record}")[Channel.ECG][(end_s - 8) * 250 : end_s * 250]
    assert analyse_rhythm(ecg_mv, 250)[-1].advice == "shock"


def test_with_no_sensor_the_rate_of_compressions_is_not_taken_for_that_of_vt(data_dir):
    [record] = [each for each in Database(data_dir / "ecg") if each.name == "vfdb/423"]
    shockable = [each for each in record.segments if each.kind in SHOCKABLE]
    trial = Trial(ArtifactSource.near(data_dir), (-6.0,))
    strips = trial.strips(Record(record.name, record.ecg_mv, shockable))
    advices = [each.advice for each in strips if each.condition == Condition(-6.0, psaa=False)]
    assert "shock" in advices
    assert "no_shock" not in advices


def test_vf_from_outside_hospital_is_found_and_artifact_is_not_shocked(data_dir):
    shocked, seen = Counter(), Counter()
    for strip in read_strips(data_dir, ("field_vf", "monitor_artifact", "alarm")):
        analyser = RhythmAnalyser(250)
        analyser.feed(strip.leads_mv[: round(strip.end_s * 250), 0])
        shocked[strip.pool] += analyser.verdict().advice == "shock"
        seen[strip.pool] += 1
    assert shocked["field_vf"] >= 0.96 * seen["field_vf"] > 0
    assert shocked["monitor_artifact"] <= 0.015 * seen["monitor_artifact"]
    assert shocked["alarm"] <= 0.01 * seen["alarm"]
