"""Python's values as the program's flags, and data frames as files that it can read."""

import datetime
import hashlib
import json
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import pyarrow as pa
import pyarrow.parquet as pq

from inforce._program import InputError


class Edits(TypedDict, total=False):
    """The keywords that change a valuation for one call. `None` changes nothing."""

    date: datetime.date | str | None
    """The valuation date, or "today", or "latest"."""
    overrides: Mapping[str, Any] | None
    """A value for each dotted key, as in {"scenarios.rates.volatility": 0.012}."""
    policies: Mapping[str, Any] | None
    """For a segment's name, a pandas, Polars or Arrow table to take the place of its policy file."""
    tables: Mapping[str, Any] | None
    """Likewise for the name of a table under [tables]."""
    segments: Sequence[str] | None
    variants: Sequence[str] | None
    shocks: Sequence[str] | None
    scenarios: int | None
    seed: int | None


def flags_for(edits: Mapping[str, Any], folder: Path) -> list[str]:
    """The flags that make `edits`. Data frames are written to `folder`."""
    for name in edits.keys() - Edits.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    given = {name: value for name, value in edits.items() if value is not None}
    flags = [f"--{name}={_plain(given[name])}" for name in ("date", "scenarios", "seed") if name in given]
    for kind in ("segments", "variants", "shocks"):
        names = given.get(kind, ())
        # No flag would mean all of them.
        if kind in given and len(names) == 0:
            names = [""] if kind == "segments" else ["base"]
        flags += [f"--{kind}={name}" for name in ([names] if isinstance(names, str) else names)]

    settings = dict(given.get("overrides", {}))
    for kind, key in [("policies", "segment.{}.policies.file"), ("tables", "tables.{}.file")]:
        if not isinstance(given.get(kind, {}), Mapping):
            raise TypeError(f'{kind} is a dict, as in {kind}={{"NAME": frame}}')
        settings |= {key.format(_text(name)): frame for name, frame in given.get(kind, {}).items()}
    return flags + [f"--set={key}={_toml(value, folder)}" for key, value in settings.items()]


def _plain(value: object) -> str:
    """A pandas Timestamp or a datetime at midnight is its day. Any other time is left for the program to refuse."""
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    return str(value)


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _toml(value: object, folder: Path) -> str:
    match value:
        case bool():
            return str(value).lower()
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            # The shortest digits of its own precision, so that a float32's 0.03 stays 0.03.
            return repr(float(str(value) if math.isfinite(value) and hasattr(value, "dtype") else value))
        case str():
            return _text(value)
        case datetime.date():
            return _plain(value)
        case os.PathLike():
            return _text(os.path.abspath(value))
        case Mapping():
            entries = (f"{_text(str(key))} = {_toml(each, folder)}" for key, each in value.items())
            return "{" + ", ".join(entries) + "}"
        case list() | tuple():
            return "[" + ", ".join(_toml(each, folder) for each in value) + "]"
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        return _toml(value.tolist(), folder)
    return _toml(_store(value, folder), folder)


def _store(frame: Any, folder: Path) -> Path:  # noqa: ANN401 - pandas and Polars need not be installed
    """Writes a data frame under a name that follows from its content, so that no run replaces another's."""
    if hasattr(type(frame), "collect"):
        raise TypeError("a lazy frame has no rows yet: call its collect()")
    if not hasattr(frame, "columns"):
        raise TypeError(f"expected a number, text, date, list, dict, path or data frame, not {type(frame).__name__}")
    if hasattr(type(frame), "reset_index"):
        # A named index holds data, such as the ages of a table. An unnamed one only counts the rows.
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = (frame.reset_index(level=levels) if levels else frame).reset_index(drop=True)
    sink = pa.BufferOutputStream()
    try:
        pq.write_table(frame.to_arrow() if hasattr(type(frame), "to_arrow") else pa.table(frame), sink)
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"a data frame cannot be written as Parquet; drop or convert the column: {error}") from error
    content = sink.getvalue()
    # Only letters, since digits in a file's name could be taken for its date.
    name = hashlib.sha256(content).hexdigest()[:16].translate(str.maketrans("0123456789", "ghijklmnop"))
    path = folder / f"frame-{name}.parquet"
    folder.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(content)
    return partial.replace(path)
