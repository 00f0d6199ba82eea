"""examples/annuity-fund against the NumPy program in ../shared/funds, on files that it makes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT.parent / "shared/funds/annuity-fund/fund.py"


def reference(*arguments):
    command = [sys.executable, "-B", REFERENCE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(("policies", "scenarios", "seed"), [(1, 3, 2), (700, 140, 3), (17_000, 17, 4)])
def test_each_scenario_has_the_references_liability_and_profits(tmp_path, policies, scenarios, seed):
    folder = shutil.copytree(ROOT / "examples/annuity-fund", tmp_path / "fund")
    reference("make", folder, "--policies", policies, "--scenarios", scenarios, "--seed", seed)
    expected = json.loads(reference("value", folder, "--by-scenario"))
    subprocess.run([os.environ["INFORCE"], "run", folder, "--out", tmp_path / "out"], check=True, timeout=600)

    found = pd.read_parquet(tmp_path / "out/fund_scenarios.parquet")
    for figure in ("liability", "profits", "leakage"):
        assert list(found[figure]) == pytest.approx(expected[f"{figure}_by_scenario"], abs=1e-9 * expected["assets"])
