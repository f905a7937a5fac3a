import numpy as np
import pytest

from devices.errors import InputError
from devices.network import SampleStream
from devices.ports import BLOCK_S, CORE_HZ, Channel


def sent(seconds, batch_s=0.1, rate_hz=60, clock=lambda t: 900 + t, signal=lambda t: t):
    """When each batch leaves, its stamps and its values: by default each sample's true time."""
    parts = np.array_split(np.arange(0, seconds, 1 / rate_hz), round(seconds / batch_s))
    return [(t[-1], clock(t), signal(t)[:, None]) for t in parts]


def play(arrivals, seconds, **options):
    """The samples that come out, and the state of the link at each block."""
    stream = SampleStream([Channel.ECG], **options)
    arrivals, blocks, states = sorted(arrivals, key=lambda each: each[0])[::-1], [], []
    for block in range(round(seconds / BLOCK_S)):
        while arrivals and arrivals[-1][0] <= block * BLOCK_S:
            stream.put(*arrivals.pop()[1:])
        blocks.append(stream.read()[0])
        states.append(stream.state)
    return np.concatenate(blocks), states


def delay_s(out):
    return np.arange(len(out)) / CORE_HZ - out


def gaps(out):
    """How often the samples break off and come back."""
    return int((np.diff(np.isfinite(out).astype(int)) == 1).sum()) - 1


@pytest.mark.parametrize("rate_hz", [30, 60, 200])
def test_a_wave_keeps_its_size_at_any_rate(rate_hz):
    out, _ = play(sent(6, rate_hz=rate_hz, signal=lambda t: np.sin(5 * np.pi * t)), 6)
    assert np.std(out[-1000:]) == pytest.approx(np.sqrt(0.5), rel=0.005)


def test_punctual_batches_come_out_unbroken_and_soon():
    out, states = play(sent(20), 20)
    assert gaps(out) == 0
    assert np.nanmax(delay_s(out)) < 0.3
    assert (states[0], set(states[5:])) == ("none", {"live"})


def test_batches_that_come_late_twice_or_out_of_order_lose_nothing():
    random = np.random.default_rng(1)
    out, states = play([(t + random.uniform(0, 0.5), *rest) for t, *rest in sent(40) * 2], 40)
    steps = np.diff(out[np.isfinite(out)])
    assert 0 < steps.min() <= steps.max() < 0.15
    assert gaps(out[10 * CORE_HZ :]) <= 1
    assert "lost" not in states


@pytest.mark.parametrize("speed", [0.998, 1.002])
def test_a_drifting_clock_neither_runs_dry_nor_falls_behind(speed):
    out, _ = play(sent(400, clock=lambda t: t * speed), 400)
    assert gaps(out) == 0
    assert np.nanmax(delay_s(out)) < 0.4


@pytest.mark.parametrize("is_resent", [False, True])
def test_after_an_outage_the_stream_is_live_again_and_not_behind(is_resent):
    arrivals = [
        (max(t, 12) if t > 5 else t, *rest) for t, *rest in sent(20) if is_resent or not 5 < t < 12
    ]
    out, states = play(arrivals, 20)
    assert states[round(8 / BLOCK_S)] == "lost"
    assert (delay_s(out)[13 * CORE_HZ :] < 0.5).all()


@pytest.mark.parametrize(("rest_span", "cuts"), [(np.inf, 1), (0, 2)])
def test_the_delay_from_a_hiccup_is_given_back_and_a_cut_in_motion_is_marked(rest_span, cuts):
    arrivals = [(max(t, 6) if t > 5 else t, *rest) for t, *rest in sent(30)]
    out, _ = play(arrivals, 30, rest_span=rest_span)
    assert delay_s(out)[7 * CORE_HZ] > 1
    assert delay_s(out)[-1] < 0.4
    assert gaps(out) == cuts


@pytest.mark.parametrize("sent_at", [lambda t: 0, lambda t: t / 10, lambda t: t])
def test_a_script_may_send_in_bursts_or_ahead_of_time(sent_at):
    out, _ = play([(sent_at(t), *rest) for t, *rest in sent(20, batch_s=2)], 25, rest_span=np.inf)
    assert gaps(out) == 0
    assert np.isfinite(out).sum() == pytest.approx(20 * CORE_HZ, rel=0.02)


@pytest.mark.parametrize("origin_s", [0, 1e9])
def test_a_sender_whose_clock_starts_again_is_followed(origin_s):
    out, _ = play(sent(20, clock=lambda t: t + (900 if t[0] < 8 else origin_s)), 20)
    assert (delay_s(out)[11 * CORE_HZ :] < 0.5).all()


def test_a_second_clock_does_not_disturb_the_first():
    others = sent(10, clock=lambda t: t + 5000, signal=lambda t: -t)[1:]
    assert np.array_equal(play(sent(10) + others, 10)[0], play(sent(10), 10)[0], equal_nan=True)


def test_what_waits_is_bounded():
    stream = SampleStream([Channel.ECG])
    for _, t_s, rows in sent(120, batch_s=10, rate_hz=1000):
        stream.put(t_s, rows)
    with pytest.raises(InputError, match="Send in real time"):
        stream.put(t_s + 10, rows)


@pytest.mark.parametrize("held_up_s", [0, 0.5])
def test_a_station_that_stood_still_does_not_stay_behind_the_learner(held_up_s):
    """Or a learner who stops on the AED's word is blamed for touching the patient."""
    stream, arrivals, delays_s = SampleStream([Channel.ECG]), sent(16)[::-1], []
    for now_s in [*np.arange(0, 4, BLOCK_S), *np.arange(10, 16, BLOCK_S)]:
        if now_s == 10:
            stream.catch_up(6.0)
        while arrivals and arrivals[-1][0] <= now_s and not 10 <= now_s < 10 + held_up_s:
            stream.put(*arrivals.pop()[1:])
        delays_s.append(now_s - stream.read()[0, 0])
    assert max(delays_s[-100:]) < 0.5 + 2 * held_up_s


def test_holes_in_a_busy_phones_samples_cost_only_themselves():
    kept = [batch for n, batch in enumerate(sent(60)) if n % 20 < 18]  # 0.2 s missing in each 2 s
    out, _ = play(kept, 60)
    assert np.nanmax(delay_s(out)) < 1.5
    assert np.isnan(out[10 * CORE_HZ :]).mean() < 0.2
