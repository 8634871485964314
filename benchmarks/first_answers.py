"""First answers, from the start of Python to its exit, with an empty cache:
`python benchmarks/first_answers.py [script ...]`.

A time is the best of `--runs` processes. Each result is compared with that of the peer.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import measure
import numpy as np
import treams_scripts

HERE = Path(__file__).parent
SMUTHI = Path(os.environ.get("SMUTHI_PYTHON", HERE.parent / ".venv-smuthi/bin/python"))
PEERS = {
    "first_number": "fmmax",
    "readme": "fmmax",
    "loop": "fmmax",
    "library": "fmmax",
    "fin": "fmmax",
    "capped": "fmmax",
    "spheres": "smuthi",
    **dict.fromkeys(["lens", "long_fins", "rod", "long_rod", "plate", "metal_rod"]),
}
TREAMS = [script.__name__ for script in treams_scripts.SCRIPTS]


def process(file, code, name, runs):
    """The least time of the whole process, its numbers, and its peak memory in GiB."""
    command, times = [SMUTHI if code == "smuthi" else sys.executable, HERE / file, code, name], []
    while len(times) < runs and sum(times) < 30:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=measure.environment()) as child:
            output, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"{code} has failed on {name}")
        times.append(time.perf_counter() - start)
    return min(times), np.array(json.loads(output.splitlines()[-1])), measure.peak_gib(usage)


def scenes(names, runs, alone):
    measure.table(
        "script", "jaxtreams", "memory", "peer", "its time", "median difference", "largest"
    )
    for name in names:
        (ours, values, memory), peer = (
            process("first_scripts.py", "jaxtreams", name, runs),
            PEERS[name],
        )
        cells = ["–"] * 4
        if peer is not None and not alone and (peer != "smuthi" or SMUTHI.exists()):
            theirs, expected, _ = process("first_scripts.py", peer, name, runs)
            differences = abs(values[: len(expected)] - expected) / np.maximum(abs(expected), 1)
            spread = (f"{x(differences):.1e}" for x in (np.median, np.max))
            cells = [peer, measure.duration(theirs), *spread]
        measure.row(name.replace("_", " "), measure.duration(ours), f"{memory:.2f} GiB", *cells)


def plain_scripts(names, runs):
    measure.table("script for treams", "jaxtreams", "treams", "behind")
    for name in names:
        (ours, values, _), (theirs, expected, _) = (
            process("treams_scripts.py", code, name, runs) for code in ("jaxtreams", "treams")
        )
        np.testing.assert_allclose(values, expected, 1e-6)
        times = map(measure.duration, (ours, theirs))
        measure.row(name.replace("_", " "), *times, f"{ours - theirs:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="script", help=", ".join([*PEERS, *TREAMS]))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--alone", action="store_true", help="without fmmax and smuthi")
    arguments = parser.parse_args()
    names = arguments.names or [*PEERS, *TREAMS]
    if unknown := set(names) - {*PEERS, *TREAMS}:
        parser.error(f"unknown scripts {sorted(unknown)}")
    if chosen := [name for name in names if name in PEERS]:
        scenes(chosen, arguments.runs, arguments.alone)
    if chosen := [name for name in names if name in TREAMS]:
        plain_scripts(chosen, arguments.runs)


if __name__ == "__main__":
    main()
