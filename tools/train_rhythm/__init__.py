"""Rebuilds the rhythm network: `python -m tools.train_rhythm [DATA]`."""
