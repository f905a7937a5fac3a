"""What a screen shows and offers, as plain data. The terminal and the pages only draw it."""

from aed.view.button import Control
from aed.view.readings import Gauge, Reading
from aed.view.screen import View, view

__all__ = ["Control", "Gauge", "Reading", "View", "view"]
