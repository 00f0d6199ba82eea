"""Locks, `status` and passing faults under nfs.c, which makes a local folder behave as NFS does. No NFS is used."""

import itertools
import json
import os
import subprocess
from pathlib import Path

import pandas
import pytest
from harness import ROOT, background, sh, wait_for

VALUATION = """
step = "annual"
curve = { file = "curve.csv" }
[[segment]]
name = "s"
product = "p.product"
policies = "policies.csv"
"""


@pytest.fixture(scope="module")
def program():
    """A static binary takes no preloaded library, so this is the one that the Rust tests built."""
    messages = sh("cargo", "test", "--workspace", "--no-run", "--message-format=json", cwd=ROOT).splitlines()
    built = [json.loads(message) for message in messages]
    [path] = [
        each["executable"]
        for each in built
        if each.get("executable") and each["target"]["name"] == "inforce" and not each["profile"]["test"]
    ]
    return path


@pytest.fixture(autouse=True)
def on_nfs(program, tmp_path, monkeypatch):
    sh("cc", "-shared", "-fPIC", "-o", tmp_path / "nfs.so", Path(__file__).with_name("nfs.c"))
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "nfs.so"))
    monkeypatch.chdir(tmp_path)
    Path("valuation.toml").write_text(VALUATION)
    Path("p.product").write_text("policy benefit: number\nhorizon = 1\noutgo paid at end = benefit\n")
    Path("curve.csv").write_text("years,rate\n1,0.03\n10,0.04\n")
    policies = pandas.DataFrame({"policy_id": ["a", "b"], "benefit": [100.0, 300.0]})
    policies.to_csv("policies.csv", index=False)
    policies.to_parquet("policies.parquet")
    policies.to_excel("policies.xlsx", index=False)


def test_a_live_run_is_running_and_a_second_is_told_to_try_again(program):
    with background(program, "run", "--listen", "127.0.0.1:0", "--join-file", "join.json"):
        wait_for("the coordinator", Path("join.json").exists)
        assert sh(program, "status").startswith("running")
        assert "another run is using" in sh(program, "run", code=1)


def test_a_finished_run_is_finished_and_leaves_no_state(program):
    for _ in range(10):
        sh(program, "run", "--threads", "1")
        assert sh(program, "status") == "finished"
        assert not Path("results/.inforce").exists()


@pytest.mark.parametrize(
    "file", ["valuation.toml", "p.product", "curve.csv", "policies.csv", "policies.parquet", "policies.xlsx"]
)
def test_a_handle_that_goes_stale_at_any_read_exits_1(program, file):
    policies = file if file.startswith("policies") else "policies.csv"
    command = [program, "run", "--json", "--set", f"segment.s.policies={policies}"]
    sound = sh(*command)
    for read in itertools.count(1):
        fault = os.environ | {"STALE_FILE": file, "STALE_READ": str(read)}
        done = subprocess.run(command, env=fault, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            break
        assert done.returncode == 1 and file in done.stderr and "Stale file handle" in done.stderr, (read, done.stderr)
    assert read > 1 and done.stdout.strip() == sound
