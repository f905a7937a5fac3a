"""Scores the monitor's shock advice on annotated recordings, by the AHA's rhythm classes."""
