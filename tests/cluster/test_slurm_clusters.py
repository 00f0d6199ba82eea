"""Workers on another of a site's clusters, against stand-ins for Slurm's commands."""

import os
from pathlib import Path

import pytest
from harness import INFORCE, sh

COMMANDS = {
    "sbatch": 'echo "4711;compute"',
    "scancel": "",
    # The job is pending on the cluster "compute". The local cluster knows no such job.
    "squeue": """case "$*" in
        *--clusters=compute*) printf 'CLUSTER: compute\\n%s' "$QUEUED";;
        *) echo "slurm_load_jobs error: Invalid job id specified" >&2; exit 1;;
    esac""",
}
RUN = (INFORCE, "run", "--listen", "127.0.0.1:0", "--slurm", "2", "--sbatch=--clusters=compute")


@pytest.fixture
def calls(book, tmp_path, monkeypatch):
    for name, script in COMMANDS.items():
        (tmp_path / name).write_text(f'#!/bin/sh\necho "{name} $*" >> calls.log\n{script}\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    return lambda name: [line for line in Path("calls.log").read_text().splitlines() if line.startswith(name)]


def test_a_job_is_watched_and_cancelled_on_its_own_cluster_and_by_name(calls, monkeypatch):
    monkeypatch.setenv("QUEUED", "4711_[1-2] short inforce-worker me PD")
    Path("results/.inforce").mkdir(parents=True)
    Path("results/.inforce/slurm-job").write_text("17;gpu\nlast-night")
    assert "with no workers" in sh(*RUN, "--give-up-after", "17", code=1)
    assert calls("squeue")[0] == "squeue --clusters=compute --noheader --jobs 4711"
    assert calls("scancel") == [
        "scancel --clusters=gpu --name last-night 17",
        "scancel --clusters=compute --name inforce-worker 4711",
    ]


def test_a_clusters_heading_alone_means_that_the_job_has_ended(calls):
    assert "every worker of Slurm job 4711 has ended" in sh(*RUN, "--sbatch=--job-name=mine", code=1)
    assert calls("scancel") == ["scancel --clusters=compute --name mine 4711"]
