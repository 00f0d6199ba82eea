"""Runs the `inforce` binary that the environment variable INFORCE names, and measures the whole process."""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
INFORCE = os.environ.get("INFORCE", str(ROOT / "target/release/inforce"))


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def inforce(*arguments: object) -> Usage:
    """One run. GNU time reports the memory, since a child of Python starts out as large as Python."""
    with tempfile.NamedTemporaryFile("r") as report:
        command = ["/usr/bin/time", "-f", "%M", "-o", report.name, INFORCE, *map(str, arguments)]
        start = time.perf_counter()
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if finished.returncode:
            raise SystemExit(f"{' '.join(command)} failed:\n{finished.stderr}")
        return Usage(seconds, int(report.read()) / 1024)


def value(valuation: Path, *flags: object, repeats: int = 3) -> Usage:
    """The best time and the worst memory of a few runs, each into an empty folder `out` beside the valuation."""
    runs = []
    for _ in range(repeats):
        shutil.rmtree(valuation.with_name("out"), ignore_errors=True)
        runs.append(inforce("run", valuation, "--out", valuation.with_name("out"), *flags))
    return Usage(min(run.seconds for run in runs), max(run.megabytes for run in runs))


def timer(valuation: Path, *flags: object) -> Callable[[], float]:
    return lambda: value(valuation, *flags, repeats=1).seconds


def race(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """Each one's median time. They take turns, so that a machine whose speed drifts favours none."""
    times = [[run() for run in timers] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def present_values(valuation: Path, basis: str) -> dict[str, float]:
    """Each item's unshocked value in the last run of a valuation with one segment."""
    table = pd.read_parquet(valuation.with_name("out") / "present_values.parquet")
    rows = table[(table["basis"] == basis) & (table["shock"] == "base")]
    return dict(zip(rows["item"], rows["value"], strict=True))


def show(name: str, figure: str) -> None:
    print(f"  {name:<66}{figure}", flush=True)


def main(description: str, sections: list[Callable[[Path], None]]) -> None:
    """Runs the sections that the command line names, in a temporary folder."""
    known = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(known) + "; by default all")
    names = parser.parse_args().sections or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no section {unknown[0]}")
    with tempfile.TemporaryDirectory() as work:
        for name in names:
            print(known[name].__doc__, flush=True)
            known[name](Path(work))
