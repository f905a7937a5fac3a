"""One class name has one meaning in the whole product."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for package in ("aed", "devices", "scenarios"):
        for path in (ROOT / package).rglob("*.py"):
            for name in re.findall(
                r"^class ([A-Z]\w*)", path.read_text(encoding="utf-8"), re.MULTILINE
            ):
                places[name].append(path.relative_to(ROOT).as_posix())
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
