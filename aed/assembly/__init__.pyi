from .checking import check_file as check_file
from .rehearsal import warm_up as warm_up
from .suite import SuiteResult as SuiteResult
from .suite import run_suite as run_suite
from .suite import write_junit as write_junit
from .workbench import Workbench as Workbench
from .workbench import build_station as build_station
from .workbench import scenario_cards as scenario_cards
