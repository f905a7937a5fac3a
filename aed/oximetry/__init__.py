"""Pulse oximetry."""

METHODS = ("combined", "ensemble", "ica", "embedding", "ratio", "fft", "pca")

__all__ = ["METHODS"]
