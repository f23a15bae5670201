"""Fuzz the parsers under caps on memory and time. It needs a POSIX system.

A fault is printed, its input is kept, and the exit status is 1.
"""

import argparse
import resource
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from fuzz.trial import PARSERS, trials

MOST_BYTES = 4 * 2**30
BATCH = 1000
KEPT = Path("build", "fuzz")


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))


def run_batch(parser, numbers):
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number, path, outcome in trials(parser, numbers, Path(folder)):
            if outcome in ("read", "refused"):
                tally[outcome] += 1
                continue
            tally["faults"] += 1
            KEPT.mkdir(parents=True, exist_ok=True)
            kept = shutil.copy(path, KEPT / f"{parser}-{number}{''.join(path.suffixes)}")
            print(f"{kept}: {outcome}", flush=True)
    return tally


def main():
    command = argparse.ArgumentParser(prog="fuzz", description=__doc__)
    command.add_argument("--only", nargs="+", choices=PARSERS, default=PARSERS)
    command.add_argument("--count", type=int, default=100_000, help="inputs for each parser")
    command.add_argument("--first", type=int, default=0, help="number of the first input")
    command.add_argument("--jobs", type=int, help="processes; one for each core by default")
    asked = command.parse_args()

    numbers = range(asked.first, asked.first + asked.count)
    batches = [numbers[start : start + BATCH] for start in range(0, len(numbers), BATCH)]
    faults = 0
    # A crash of a worker breaks the pool, and so ends the run with an error.
    with ProcessPoolExecutor(asked.jobs, initializer=cap_memory) as pool:
        for parser in asked.only:
            tally = sum(pool.map(partial(run_batch, parser), batches), Counter())
            counts = ", ".join(f"{tally[kind]:,} {kind}" for kind in ("read", "refused", "faults"))
            print(f"{parser}: {counts}", flush=True)
            faults += tally["faults"]
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
