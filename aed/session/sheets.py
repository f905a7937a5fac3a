"""Skill sheets, for `aed.session` to export: a stub names only its package's modules."""

from aed.rescue.sheet import Sheet as Sheet
from aed.rescue.sheet import SheetStep as SheetStep
from aed.rescue.sheet import load_sheet as load_sheet
from aed.rescue.sheet import shipped_sheets as shipped_sheets
