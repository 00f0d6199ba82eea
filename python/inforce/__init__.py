"""Runs the inforce program, and gives its tables as Arrow."""

from inforce._program import InforceError, InputError, program
from inforce._results import Results, read, run

__all__ = ["InforceError", "InputError", "Results", "program", "read", "run"]
