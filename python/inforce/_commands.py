"""`inforce run` and `inforce explain` as functions."""

import itertools
import json
import os
import re
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Unpack

import pyarrow as pa

from inforce._display import progress_shown
from inforce._edits import Edits, flags_for
from inforce._program import InputError, call
from inforce._results import Results, read


def run(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    workers: int | None = None,
    flags: Sequence[str] = (),
    progress: bool = True,
    **edits: Unpack[Edits],
) -> Results:
    """Values the valuation file at `path`, or the valuation.toml in that folder.

    The keywords are the flags of `inforce run`, with those of `Edits`, and `flags` holds any others. Without `out`,
    no files are kept. Each of the run's warnings is issued as a `UserWarning`.

    Raises:
        InputError: for a mistake in the input.
        InforceError: for any other failure.
    """
    if isinstance(flags, str):
        raise TypeError(f"flags is a list of words, such as {flags.split()}")
    if out is None and any(flag.partition("=")[0] == "--slurm" for flag in flags):
        raise InputError("--slurm needs `out`, on a disk that the nodes share: the workers join through a file there")
    with (
        tempfile.TemporaryDirectory(prefix="inforce-") as scratch,
        progress_shown() if progress else nullcontext() as show,
    ):
        folder = os.fspath(scratch if out is None else out)
        undated = itertools.takewhile(lambda part: "{date" not in part, Path(folder).parts)
        frames = Path(scratch) if folder.startswith("s3://") else Path(*undated, "frames")
        given = _options(out=folder, threads=threads, workers=workers) + flags_for(edits, frames)
        given += ["--progress"] if show and "--progress" not in flags else []
        summary = json.loads(call(["run", "--json", *given, *flags, "--", os.fspath(path)], show)[0])
        for warning in summary["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return read(summary.get("out", folder))


def explain(
    path: str | os.PathLike[str],
    policy: str | int | None = None,
    *,
    segment: str | None = None,
    fund: str | None = None,
    regime: str | None = None,
    group: str | None = None,
    variant: str | None = None,
    shock: str | None = None,
    scenario: int | None = None,
    **edits: Unpack[Edits],
) -> pa.Table:
    """Every quantity of one policy, fund or regime, with a row for each step.

    The keywords are the flags of `inforce explain`, with those of `Edits`.

    Raises:
        InputError: for a mistake in the input, or a formula that has no value for this policy.
        InforceError: for any other failure.
    """
    subject = _options(policy=policy, segment=segment, fund=fund, regime=regime, group=group)
    case = _options(variant=variant, shock=shock, scenario=scenario)
    with tempfile.TemporaryDirectory(prefix="inforce-") as scratch:
        given = subject + case + flags_for(edits, Path(scratch))
        printed, messages = call(["explain", "--json", *given, "--", os.fspath(path)])
    for warning in re.split(r"^warning: ", messages, flags=re.MULTILINE)[1:]:
        warnings.warn(warning.strip(), stacklevel=2)
    return pa.Table.from_pylist(json.loads(printed)["steps"])


def _options(**options: object) -> list[str]:
    return [f"--{name}={value}" for name, value in options.items() if value is not None]
