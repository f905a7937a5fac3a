"""Trains a network on each half of the patients, and then the shipped one on all of them."""

import argparse
import sys
from pathlib import Path

import numpy as np

from aed.rhythm.network import SHIPPED_WEIGHTS
from tools.data import DATA
from tools.train_rhythm.bank import cleaned_bank, raw_bank
from tools.train_rhythm.folds import FOLD_FOLDER, FOLDS, deal_patients, save_fold
from tools.train_rhythm.model import build, export, trained
from tools.train_rhythm.sources import read_sources

RAW_STRIPS = 50_000
CLEANED_STRIPS = 60_000
RAW_STEPS = 3500
CLEANED_STEPS = 3500
FINAL_STEPS = 4000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.train_rhythm", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=DATA, help="the recordings")
    parser.add_argument("--out", type=Path, default=SHIPPED_WEIGHTS, help="the weights to write")
    parser.add_argument("--folds", type=Path, default=FOLD_FOLDER, help="a folder for the folds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies strips and steps")
    options = parser.parse_args()
    raw_strips, cleaned_strips, raw_steps, cleaned_steps, final_steps = (
        round(options.scale * count)
        for count in (RAW_STRIPS, CLEANED_STRIPS, RAW_STEPS, CLEANED_STEPS, FINAL_STEPS)
    )
    try:
        sources = read_sources(options.data)
    except FileNotFoundError as error:
        parser.error(
            f"{error.filename} is missing. docs/rhythm.md lists what the folder must hold."
        )

    print("Mixing the strips", file=sys.stderr)
    as_recorded = raw_bank(sources, raw_strips, options.seed)
    under_cpr = cleaned_bank(sources, as_recorded, cleaned_strips, options.seed + 1)
    for fold, unseen in enumerate(deal_patients(sources.pieces)):
        print(f"Training fold {fold + 1} of {FOLDS}", file=sys.stderr)
        seed = options.seed + fold
        raw = trained(build(seed), as_recorded, unseen, raw_steps, seed)
        cleaned = trained(raw, under_cpr, unseen, cleaned_steps, seed)
        save_fold(options.folds, fold, export(raw, cleaned), unseen)
    print(f"Training {options.out}, from where the last fold ended", file=sys.stderr)
    as_recorded = raw_bank(sources, raw_strips, options.seed + 2)
    raw = trained(raw, as_recorded, [], final_steps, options.seed + FOLDS)
    cleaned = trained(cleaned, under_cpr, [], final_steps, options.seed + FOLDS)
    np.savez(options.out, allow_pickle=False, **export(raw, cleaned))


if __name__ == "__main__":
    main()
