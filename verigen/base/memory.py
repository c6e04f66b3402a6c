"""How near a process is to a limit on its memory, as set by `ulimit -v` or `ulimit -d`.

Native libraries that are refused memory seldom say so, and this is how their failures are told
from faults. Only Linux enforces these limits, so elsewhere there is none.
"""

import os
import sys

if sys.platform == "linux":
    import resource  # now, since there may be no room for it once it is needed

# The most that a library asks for at once: LLVM's code is 170 MB, and a BLAS buffer up to 128 MB.
_LARGEST_REQUEST = 200 * 2**20
_SPIN_SECONDS = 2.0  # in the kernel with no new page of memory; real work takes thousands of them


def ceilings() -> dict[str, int]:
    """Return the limits in force, in bytes, by the option of `ulimit` that sets each."""
    found: dict[str, int] = {}
    if sys.platform == "linux":
        for option, kind in ("-v", resource.RLIMIT_AS), ("-d", resource.RLIMIT_DATA):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                found[option] = most
    return found


def scarce(process: int | str = "self") -> bool:
    """Whether this process, or a child with this id, may have been refused memory by a limit."""
    if not (limits := ceilings()):
        return False
    try:
        with open(f"/proc/{process}/status", "rb") as file:
            sizes = {row.split()[0]: int(row.split()[1]) for row in file if row.startswith(b"Vm")}
    except OSError:
        return False
    used = {"-v": sizes.get(b"VmPeak:", 0) * 1024, "-d": sizes.get(b"VmData:", 0) * 1024}
    return any(most - used[option] < _LARGEST_REQUEST for option, most in limits.items())


class Starvation:
    """Spots a process that asks for memory again and again in vain, as OpenBLAS does for ever."""

    page_faults = 0
    kernel_seconds = 0.0  # when the last page fault was seen

    def seen_in(self, process: int) -> bool:
        """Take another look at a child. It is the change between looks that tells."""
        if not scarce(process):
            return False
        with open(f"/proc/{process}/stat", "rb") as file:
            figures = file.read().rpartition(b")")[2].split()
        page_faults, seconds = int(figures[7]), int(figures[12]) / os.sysconf("SC_CLK_TCK")
        if page_faults != self.page_faults:
            self.page_faults, self.kernel_seconds = page_faults, seconds
        return seconds - self.kernel_seconds > _SPIN_SECONDS
