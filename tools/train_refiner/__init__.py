"""Trains the network that refines PSAA's ECG: `python -m tools.train_refiner`."""
