"""Puts an AED together with its surroundings. Only here are the virtual world and chips known."""

import lazy_loader

# The stub also lists what only the commands use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["SuiteResult", "build_station", "check_file", "run_suite", "write_junit"]
