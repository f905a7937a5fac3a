"""The CPU time and the memory that a running process has used, from Linux's `/proc`."""

import os
import re
from pathlib import Path


def cpu_s(pid: int) -> float:
    """That of its living children is included."""
    fields = Path(f"/proc/{pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()
    children = [
        int(child)
        for listing in Path(f"/proc/{pid}/task").glob("*/children")
        for child in listing.read_text(encoding="ascii").split()
    ]
    own_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return own_s + sum(map(cpu_s, children))


def memory_mb(pid: int, kind: str) -> float:
    """The kind is `VmRSS` for what is resident now, or `VmHWM` for the most so far."""
    status = Path(f"/proc/{pid}/status").read_text(encoding="ascii")
    return int(re.findall(rf"{kind}:\s*(\d+)", status)[0]) / 1024
