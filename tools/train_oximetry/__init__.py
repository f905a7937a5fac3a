"""Trains the oximeter's two networks: `python -m tools.train_oximetry`."""
