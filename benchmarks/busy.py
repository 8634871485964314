"""Warm calls while other processes keep every core busy: `busy.py [workload ...]`.

The times are medians, since the best call would be one that the others happened to spare.
"""

import contextlib
import statistics
import subprocess
import sys

import measure
import one_run

SPIN = """
import os
parent = os.getppid()
print(flush=True)
while os.getppid() == parent:
    sum(range(10**5))
"""


@contextlib.contextmanager
def busy_cores():
    """One spinning process for each core. Each also ends if this one is killed."""
    with contextlib.ExitStack() as stack:
        for _ in range(measure.cores()):
            worker = subprocess.Popen([sys.executable, "-c", SPIN], stdout=subprocess.PIPE)
            stack.enter_context(worker)
            stack.callback(worker.kill)
            worker.stdout.readline()
        yield


def idle_and_busy(name):
    run = one_run.calculation("jaxtreams", name)
    measure.once(run)
    idle = measure.repeated(run, 2.0, 5)
    with busy_cores():
        busy = measure.repeated(run, 5.0, 5)
    return statistics.median(idle), statistics.median(busy), max(busy)


def main(names):
    measure.table("workload", "idle", f"beside {measure.cores()} busy processes", "ratio", "worst")
    for name in names or ("metasurface", "cluster"):
        idle, busy, worst = measure.in_fresh_process(idle_and_busy, name)
        times = map(measure.duration, (idle, busy))
        measure.row(name, *times, f"{busy / idle:.2g}×", measure.duration(worst))


if __name__ == "__main__":
    main(sys.argv[1:])
