"""`python -m inforce`, for when pip's folder of scripts is not on the PATH."""

import os
import subprocess
import sys

from inforce import program

command = [str(program()), *sys.argv[1:]]
if os.name == "posix":
    os.execv(command[0], command)
sys.exit(subprocess.run(command, check=False).returncode)
