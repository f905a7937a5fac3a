"""Defibrillators' own exports: one reader for each maker, and what they share."""
