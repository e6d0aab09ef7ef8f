"""Follows the peak memory of a process and of all that it starts."""

import os
import re
from contextlib import suppress
from pathlib import Path


class MemoryWatch:
    def __init__(self):
        self.parents, self.peaks_kb = {}, {}

    def look(self, root):
        """Call it now and then while the process `root` runs."""
        self.peaks_kb.setdefault(root, 0)
        for pid in {int(name) for name in os.listdir("/proc") if name.isdigit()} - {*self.parents}:
            self.parents[pid] = field(pid, "PPid")
        while new := [
            pid
            for pid, parent in self.parents.items()
            if parent in self.peaks_kb and pid not in self.peaks_kb
        ]:
            self.peaks_kb |= dict.fromkeys(new, 0)
        for pid, peak in self.peaks_kb.items():
            # A new process counts its parent's memory until it has started its own program.
            self.peaks_kb[pid] = field(pid, "VmHWM") or peak

    def peak_mb(self):
        """The sum of each process's own peak, in which shared pages count for each."""
        return sum(self.peaks_kb.values()) / 1024


def field(pid, name):
    """A number from the kernel's status of the process; None once that has ended."""
    with suppress(OSError):
        status = Path(f"/proc/{pid}/status").read_text(errors="replace")
        if found := re.search(rf"^{name}:\s*(\d+)", status, re.MULTILINE):
            return int(found[1])
    return None
