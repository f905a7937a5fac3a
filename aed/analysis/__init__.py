"""The monitor alone over a recording, second by second."""

from aed.analysis.steps import Second, Step, analyse

__all__ = ["Second", "Step", "analyse"]
