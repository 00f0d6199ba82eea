"""Finds the binary that came in the wheel, calls it, and turns its failures into exceptions."""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path

_MISTAKE_IN_INPUT = 2
_PROGRESS = "progress: "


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


def call(arguments: Sequence[str], on_progress: Callable[[str], None] | None = None) -> tuple[str, str]:
    """Runs the program, and returns its standard output and its messages."""
    message = ""
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(
            [program(), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        try:
            for line in process.stderr or []:
                if on_progress and line.startswith(_PROGRESS):
                    on_progress(line.removeprefix(_PROGRESS).strip())
                else:
                    message += line
            process.wait()
        except BaseException:
            # Not a kill: on SIGTERM a run cancels the workers that it submitted.
            process.terminate()
            process.communicate()
            raise
        if process.returncode == 0:
            output.seek(0)
            return output.read().decode(), message
    kind = InputError if process.returncode == _MISTAKE_IN_INPUT else InforceError
    raise kind(message.strip().removeprefix("error: ") or f"inforce ended with code {process.returncode}")
