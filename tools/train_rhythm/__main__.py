"""Trains the shipped network on every patient, then cross-validates the same recipe."""

import argparse
import sys
from pathlib import Path

import numpy as np

from aed.evaluation.table import summary_table
from aed.rhythm.network import SHIPPED_WEIGHTS
from tools.data import DATA
from tools.train_rhythm.bank import build_bank
from tools.train_rhythm.folds import FOLD_FOLDER, FOLDS, cross_validate, deal_patients, save_fold
from tools.train_rhythm.model import train
from tools.train_rhythm.sources import read_sources

STRIPS = 64_000
STEPS = 7000
SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.train_rhythm", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=DATA, help="the recordings")
    parser.add_argument("--out", type=Path, default=SHIPPED_WEIGHTS, help="the weights to write")
    parser.add_argument("--folds", type=Path, default=FOLD_FOLDER, help="a folder for the folds")
    parser.add_argument("--strips", type=int, default=STRIPS)
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    try:
        sources = read_sources(options.data)
    except FileNotFoundError as error:
        parser.error(
            f"{error.filename} is missing. docs/rhythm.md lists what the folder must hold."
        )

    print(f"Mixing {options.strips} strips", file=sys.stderr)
    bank = build_bank(sources, options.strips, SEED)
    print(f"Training {options.out}", file=sys.stderr)
    weights = train(bank, np.arange(options.strips), options.steps, SEED)
    np.savez(options.out, allow_pickle=False, **weights)
    for fold, unseen in enumerate(deal_patients(sources.pieces)):
        print(f"Training fold {fold + 1} of {FOLDS}", file=sys.stderr)
        rows = np.flatnonzero(~np.isin(bank.patient, unseen))
        save_fold(options.folds, fold, train(bank, rows, options.steps, SEED + fold), unseen)
    print(summary_table(cross_validate(options.data, options.folds)))


if __name__ == "__main__":
    main()
