"""Train the pulse network, then the state network on its verdicts, and save both. Seeded."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from sklearn.neural_network import MLPClassifier

from aed.dsp import Samples
from aed.oximetry.front_end import PulseSearch, Snapshot
from aed.oximetry.network import FOLDER, FORMAT, Perceptron
from aed.oximetry.signal_state import FIRST_VERDICT_S, StateFeatures
from tools.train_oximetry.examples import Episode, Episodes
from tools.train_oximetry.recordings import FS

SEED = 0
PULSE_EPISODES, STATE_EPISODES = 1600, 4000
HIDDEN_UNITS = 32
EPOCHS = 40
MATCH_S = 0.09
SETTLING_S = 3.0  # after a change, the truth cannot be known yet
# The pulse network's features do not depend on its own verdicts, so any network can gather them.
UNTRAINED = Perceptron(np.zeros((1, 64)), np.zeros((2, 2)))

Example = tuple[Iterable[float], tuple[bool, bool]]


def seconds(episode: Episode, network: Perceptron) -> Iterator[tuple[PulseSearch, Snapshot]]:
    front = PulseSearch(FS, "wide", episode.has_red, network)
    rows = episode.rows
    while len(rows) >= (room := front.room):
        second, rows = front.push(rows[:room])[1], rows[room:]
        assert second
        yield front, second


def pulse_examples(episode: Episode) -> Iterator[Example]:
    """Is the candidate a beat? And was the candidate before it the beat before?"""
    if episode.beats_s is None or not len(episode.beats_s):
        return
    last = None
    for _, second in seconds(episode, UNTRAINED):
        for pulse in second.new_pulses:
            distances_s = np.abs(episode.beats_s - pulse.t_s)
            beat = int(distances_s.argmin()) if distances_s.min() < MATCH_S else None
            # Whether there is a pulse at all is for the state network to say.
            if episode.pulse_from_s < pulse.t_s < episode.pulse_until_s + 2 * SETTLING_S:
                yield pulse.features, (beat is not None, beat is not None and last == beat - 1)
            last = beat


def state_examples(episode: Episode, network: Perceptron) -> Iterator[Example]:
    """Is there a pulse? Is the probe off?"""
    features = None
    for front, second in seconds(episode, network):
        features = features or StateFeatures(front.fs, episode.has_red)
        seen = features(second)
        changes_s = (episode.pulse_from_s, episode.pulse_until_s)
        if second.t_s > FIRST_VERDICT_S - 0.5 and not any(
            t and 0 < second.t_s - t < SETTLING_S for t in changes_s
        ):
            present = episode.pulse_from_s < second.t_s < episode.pulse_until_s
            yield seen, (present, episode.probe_is_off and not present)


def train(name: str, examples: Iterable[Example]) -> Perceptron:
    features, labels = (np.array(column) for column in zip(*examples, strict=True))
    mean, scale = features.mean(axis=0), features.std(axis=0)
    standard: Samples = (features - mean) / scale
    held_out = len(features) // 10
    model = MLPClassifier(
        (HIDDEN_UNITS,),
        "tanh",
        alpha=0.01,
        batch_size=256,
        learning_rate_init=0.003,
        max_iter=EPOCHS,
        random_state=SEED,
    )
    with warnings.catch_warnings(action="ignore"):  # it stops after EPOCHS on purpose
        model.fit(standard[held_out:], labels[held_out:])
        # Small last steps, so that the result does not hang on the last few batches.
        model.set_params(warm_start=True, learning_rate_init=3e-4, max_iter=EPOCHS // 4)
        model.fit(standard[held_out:], labels[held_out:])
    right = (model.predict(standard[:held_out]) == labels[:held_out]).mean(axis=0)
    print(f"{name}: {len(features)} examples; right on held-out episodes: {np.round(right, 3)}")
    hidden = model.coefs_[0].T / scale
    network = Perceptron(
        np.ascontiguousarray(np.c_[hidden, model.intercepts_[0] - hidden @ mean]),
        np.ascontiguousarray(np.c_[model.coefs_[1].T, model.intercepts_[1]]),
    )
    np.savez(FOLDER / f"{name}.npz", format=FORMAT, hidden=network.hidden, output=network.output)
    return network


def main() -> None:
    episodes = Episodes(SEED)
    pulse = train(
        "pulse", (e for each in episodes.draw(PULSE_EPISODES) for e in pulse_examples(each))
    )
    train(
        "state", (e for each in episodes.draw(STATE_EPISODES) for e in state_examples(each, pulse))
    )


if __name__ == "__main__":
    main()
