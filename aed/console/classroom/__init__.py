"""The class view: one page for many stations, whose tokens stay on this server."""

from aed.console.classroom.file import StationEntry, read_class_file
from aed.console.classroom.server import ClassServer

__all__ = ["ClassServer", "StationEntry", "read_class_file"]
