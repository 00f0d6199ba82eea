"""Runs the inforce program, and gives its tables as Arrow."""

from inforce._commands import explain, run
from inforce._edits import Edits
from inforce._program import InforceError, InputError, program
from inforce._results import Results, read

__all__ = ["Edits", "InforceError", "InputError", "Results", "explain", "program", "read", "run"]
