"""Finds the binary that came in the wheel, calls it, and turns its failures into exceptions."""

import subprocess
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

_MISTAKE_IN_INPUT = 2


class InforceError(Exception):
    """The program failed. The message is the one that it prints on a terminal."""


class InputError(InforceError):
    """A mistake in the valuation, its files or the arguments. The message names the place and the cause."""


def program() -> Path:
    """The path of the `inforce` binary that was installed with this module."""
    for file in metadata.files("inforce") or []:
        if file.name in ("inforce", "inforce.exe"):
            return Path(file.locate()).resolve()
    raise InforceError("this installation lacks the inforce program: install the wheel again")


def call(arguments: Sequence[str]) -> str:
    """Runs the program and returns its standard output."""
    with subprocess.Popen(
        [program(), *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            output, message = process.communicate()
        except BaseException:
            # Not a kill: on SIGTERM a run cancels the workers that it submitted.
            process.terminate()
            process.communicate()
            raise
    if process.returncode == 0:
        return output
    kind = InputError if process.returncode == _MISTAKE_IN_INPUT else InforceError
    raise kind(message.strip().removeprefix("error: ") or f"inforce ended with code {process.returncode}")
