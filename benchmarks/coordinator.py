"""How many tasks a second one coordinator takes, and how much memory it needs.

A real `inforce run` serves stand-in workers on loopback, over TLS. They are real clients that answer every
task at once with one real result of examples/cfog-annuity. The peer is a plain write of the same bytes.

    cargo build --release -p inforce -p inforce-worker --bins --example stand_ins
    INFORCE=target/release/inforce python benchmarks/coordinator.py
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
LONGEST_TASK_S = 2  # as in common/src/plan.rs
INFORCE = Path(os.environ["INFORCE"]).resolve()
TIME_LIMIT_S = 600
RECORD_HEAD_BYTES = 36


@dataclass
class Sample:
    """The coordinator at one moment."""

    done: int
    workers: int
    lost: int
    wall_s: float
    cpu_s: float
    memory_mb: float


def sample(run: subprocess.Popen[bytes], out: Path, result_bytes: int) -> Sample:
    """How things stand. It reads the log and the journal's size, since a saturated coordinator answers slowly."""
    log = (out / "log").read_text()
    if run.poll() is not None:
        raise SystemExit(f"the run ended early; it may need more --scenarios:\n{log[-500:]}")
    fields = Path(f"/proc/{run.pid}/stat").read_text().rsplit(")", 1)[1].split()
    lost = log.count("a worker was lost")
    return Sample(
        done=(out / ".inforce/journal").stat().st_size // (result_bytes + RECORD_HEAD_BYTES),
        workers=log.count("a worker joined") - lost,
        lost=lost,
        wall_s=time.monotonic(),
        cpu_s=(int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
        memory_mb=int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
    )


def measure(args: argparse.Namespace, out: Path) -> tuple[list[Sample], dict[str, int]]:
    """Samples from the first result until `tasks` more are done, and the stand-ins' result."""
    flags = ["--out", str(out), "--listen", "127.0.0.1:0", "--tls", "--scenarios", str(args.scenarios)]
    join_file = out / ".inforce/join.json"
    deadline = time.monotonic() + TIME_LIMIT_S
    samples: list[Sample] = []
    with ExitStack() as stack:
        log = stack.enter_context((out / "log").open("w"))
        run = stack.enter_context(subprocess.Popen([INFORCE, "run", args.valuation, *flags], stderr=log))
        stack.callback(run.kill)
        while not join_file.exists() and run.poll() is None:
            time.sleep(0.1)
        joining = [args.stand_ins, join_file, str(args.workers), str(TIME_LIMIT_S)]
        stand_ins = stack.enter_context(subprocess.Popen(joining, stdout=subprocess.PIPE))
        stack.callback(stand_ins.kill)
        assert stand_ins.stdout
        task = json.loads(stand_ins.stdout.readline())
        while not samples or samples[-1].done < samples[0].done + args.tasks:
            if time.monotonic() > deadline:
                raise SystemExit(f"not finished after {TIME_LIMIT_S} s")
            samples.append(sample(run, out, task["result_bytes"]))
            time.sleep(0.1)
    return samples, task


def plain_writes_per_second(path: Path, size: int, count: int) -> float:
    """The pace of appending `count` records of `size` bytes to a file, with one flush to disk."""
    record, start = os.urandom(size), time.monotonic()
    with path.open("wb", buffering=0) as file:
        for _ in range(count):
            file.write(record)
        os.fsync(file.fileno())
    return count / (time.monotonic() - start)


def main() -> None:
    """Runs the benchmark and prints its figures."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--valuation", type=Path, default=ROOT / "examples/cfog-annuity")
    parser.add_argument("--workers", type=int, default=500)
    parser.add_argument("--tasks", type=int, default=100_000)
    parser.add_argument("--scenarios", type=int, default=50_000_000, help="enough for well over --tasks tasks")
    parser.add_argument("--stand-ins", type=Path, default=INFORCE.parent / "examples/stand_ins")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        samples, task = measure(args, Path(folder))
    first, last = samples[0], samples[-1]
    tasks = last.done - first.done
    with tempfile.TemporaryDirectory() as folder:
        plain = plain_writes_per_second(Path(folder, "plain"), task["result_bytes"], tasks)

    pace = tasks / (last.wall_s - first.wall_s)
    print(f"{last.workers} workers, {last.lost} lost; {tasks:,} results of {task['result_bytes']:,} bytes")
    print(f"{pace:,.0f} tasks a second, {pace * task['result_bytes'] / 1e6:,.0f} MB/s")
    print(f"{pace / plain:.2f} of the pace of a plain write of the same bytes")
    print(f"{(last.cpu_s - first.cpu_s) / tasks * 1e6:.0f} microseconds of the coordinator's CPU for each task")
    for share in (0.1, 0.25, 0.5, 0.75, 1):
        at = next(sample for sample in samples if sample.done - first.done >= share * tasks)
        print(f"memory after {at.done:>9,} tasks: {at.memory_mb:.0f} MB")
    print(f"estimate: with tasks of {LONGEST_TASK_S} s, it could feed {pace * LONGEST_TASK_S:,.0f} cores")


if __name__ == "__main__":
    main()
