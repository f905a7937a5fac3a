"""Trains the network that refines PSAA's ECG, from a seed."""

import argparse
import sys
from pathlib import Path

import numpy as np

from aed.psaa.refiner import SHIPPED_WEIGHTS
from tools.data import DATA
from tools.train_refiner.mixtures import build_bank, read_sources
from tools.train_refiner.model import Round, build, export, train

ROUNDS = (
    Round(mixtures=30_000, steps=12_000, pace=1.0, tolerated=0.6, inventing_weight=1.5),
    # Now that it can find a heart, it must learn to draw none where it is in doubt.
    Round(mixtures=16_000, steps=2500, pace=0.35, tolerated=0.2, inventing_weight=4.0),
)
SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.train_refiner", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=DATA, help="the recordings")
    parser.add_argument("--out", type=Path, default=SHIPPED_WEIGHTS, help="the weights to write")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies mixtures and steps")
    options = parser.parse_args()
    try:
        sources = read_sources(options.data)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. docs/psaa.md lists what the folder must hold.")
    model = build(SEED)
    for seed, plan in enumerate(ROUNDS, SEED):
        mixtures, steps = (round(options.scale * count) for count in (plan.mixtures, plan.steps))
        print(f"Mixing {mixtures} ECGs with artifact", file=sys.stderr)
        train(model, build_bank(sources, mixtures, seed), plan._replace(steps=steps), seed)
    arrays = {name: array.astype(np.float16) for name, array in export(model)._asdict().items()}
    np.savez(options.out, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
