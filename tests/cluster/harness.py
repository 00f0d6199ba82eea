"""Running commands, and waiting for what they bring about."""

import json
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
INFORCE = str(Path(os.environ["INFORCE"]).resolve())
PATIENCE_S = 180


def sh(*command, code=0, **options):
    """Runs a command, which must exit with `code`, and returns its output, or its errors if it is to fail."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=False, **options)
    assert done.returncode == code, f"{command}\n{done.stdout}{done.stderr}"
    return (done.stderr if code else done.stdout).strip()


@contextmanager
def background(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_for(what, look):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


def wait_for_status(what, condition, program=(INFORCE,)):
    """Waits until the coordinator of the run in `results` has a status that meets `condition`."""

    def look():
        done = subprocess.run([*program, "status", "--json"], capture_output=True, text=True, check=False)
        status = json.loads(done.stdout or "{}")
        return "workers" in status and condition(status) and status

    return wait_for(what, look)


def parquet_files(folder):
    files = {path.name: path.read_bytes() for path in Path(folder).glob("*.parquet")}
    assert files
    return files


def assert_same_bytes(folder, reference):
    files = parquet_files(folder)
    assert [name for name in files.keys() | reference.keys() if files.get(name) != reference.get(name)] == []
