"""Reads what users write: TOML and text files, JSON messages, and the folders they live in."""
