"""Scores an attempt from its saved events, and says what to do better."""
