"""Delimited text and JSON, as spreadsheets, serial monitors and phone apps save it."""

from devices.recordings.text.text_file import TextFile

__all__ = ["TextFile"]
