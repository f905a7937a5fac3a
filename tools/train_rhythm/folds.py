"""Cross-validation by patient: each record is judged by a network that never saw it."""

from collections import Counter
from pathlib import Path

import numpy as np

from aed.rhythm.network import Floats, Network
from tools.train_rhythm.sources import Piece

FOLDS = 2
SHOCKABLE_POOLS = ("vf", "field_vf", "rapid_vt")
FOLD_FOLDER = Path("build", "rhythm")


def deal_patients(pieces: list[Piece]) -> list[list[str]]:
    """Dealt in order of their shockable pieces, so that every fold gets its share of the few."""
    counts = Counter(piece.patient for piece in pieces if piece.pool in SHOCKABLE_POOLS)
    patients = sorted({piece.patient for piece in pieces}, key=lambda name: (-counts[name], name))
    return [patients[fold::FOLDS] for fold in range(FOLDS)]


def save_fold(folder: Path, fold: int, weights: dict[str, Floats], unseen: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez(folder / f"fold{fold}.npz", allow_pickle=False, unseen=np.array(unseen), **weights)


def networks_by_unseen_patient(folder: Path) -> dict[str, Network]:
    networks: dict[str, Network] = {}
    for fold in range(FOLDS):
        with np.load(folder / f"fold{fold}.npz") as arrays:
            networks |= dict.fromkeys(arrays["unseen"].tolist(), Network(arrays))
    return networks
