"""Trains the network that refines PSAA's ECG, from a seed."""

import argparse
import sys
from pathlib import Path

import numpy as np

from aed.psaa.refiner import SHIPPED_WEIGHTS
from tools.data import DATA
from tools.train_refiner.mixtures import build_bank, read_sources
from tools.train_refiner.model import train

MIXTURES = 12_000
STEPS = 5000
SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.train_refiner", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=DATA, help="the recordings")
    parser.add_argument("--out", type=Path, default=SHIPPED_WEIGHTS, help="the weights to write")
    parser.add_argument("--mixtures", type=int, default=MIXTURES)
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    try:
        sources = read_sources(options.data)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. docs/psaa.md lists what the folder must hold.")
    print(f"Mixing {options.mixtures} ECGs with artifact", file=sys.stderr)
    weights = train(build_bank(sources, options.mixtures, SEED), options.steps, SEED)
    arrays = {name: array.astype(np.float16) for name, array in weights._asdict().items()}
    np.savez(options.out, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
