"""A run's tables, from its folder of results."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from inforce._display import results_html
from inforce._program import InputError, call

_FORMAT_VERSION = 1


class Results(Mapping[str, pa.Table]):
    """A run's tables by name, such as `results["rsa"]`, in memory."""

    manifest: dict[str, Any]
    """The contents of manifest.json: versions, seed, hashes, warnings and timings."""

    def __init__(self, tables: Mapping[str, pa.Table], manifest: dict[str, Any]) -> None:
        self._tables = dict(tables)
        self.manifest = manifest

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._tables:
            raise KeyError(f"the run has no table {name!r}; it has {', '.join(self)}")
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"<inforce.Results: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return results_html(self, self.manifest)


def read(folder: str | os.PathLike[str]) -> Results:
    """The tables of the finished run in `folder`, which may be an s3:// URL.

    Raises:
        InputError: when the folder holds no finished run, or one of an unknown format.
    """
    if os.fspath(folder).startswith("s3://"):
        with tempfile.TemporaryDirectory(prefix="inforce-") as copy:
            call(["report", f"--copy={copy}", os.fspath(folder)])
            return read(copy)
    path = Path(folder, "manifest.json")
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        version = manifest["format_version"]
        if version != _FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}, and this release reads {_FORMAT_VERSION}")
        files = [Path(folder, output["path"]) for output in manifest["outputs"]]
        tables = {file.stem: _read_table(file) for file in files if file.suffix == ".parquet"}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{os.fspath(folder)} holds no finished run: {error}") from error
    return Results(tables, manifest)


def _read_table(file: Path) -> pa.Table:
    with pq.ParquetFile(file) as parquet:
        return parquet.read()
