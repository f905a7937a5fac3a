"""Puts an AED together with its surroundings. Only here are the virtual world and chips known."""

from typing import TYPE_CHECKING

from aed import lazy_exports

if TYPE_CHECKING:
    from aed.assembly.checking import check_file
    from aed.assembly.rehearsal import warm_up as warm_up
    from aed.assembly.suite import SuiteResult, run_suite, write_junit
    from aed.assembly.workbench import Workbench as Workbench
    from aed.assembly.workbench import build_station
    from aed.assembly.workbench import scenario_cards as scenario_cards

__all__ = ["SuiteResult", "build_station", "check_file", "run_suite", "write_junit"]
__getattr__ = lazy_exports(
    __name__,
    check_file="aed.assembly.checking",
    warm_up="aed.assembly.rehearsal",
    **dict.fromkeys(("SuiteResult", "run_suite", "write_junit"), "aed.assembly.suite"),
    **dict.fromkeys(("Workbench", "build_station", "scenario_cards"), "aed.assembly.workbench"),
)
