"""Times `inforce check` on a policy file and on one of ten times the rows, in each format, beside pandas."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from process import inforce

# One step of one sum, so that reading is nearly all of the work.
PRODUCT = """
policy sex: text
policy issue_age: integer
policy months_in_force: integer
policy account_value: number
policy credited_rate: rate
policy count: number
horizon = 1
outgo total at end = if sex == "M" then issue_age + months_in_force else account_value * credited_rate * count
"""
VALUATION = """
step = "annual"
curve = {{ flat = 0.03 }}
segment = [{{ name = "book", product = "sum.product", policies = "{file}" }}]
"""
PEERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    "csv": pd.read_csv,
    "parquet": pd.read_parquet,
    "xlsx": pd.read_excel,
}


def write_policies(path: Path, count: int) -> None:
    random = np.random.default_rng(1)
    policies = pd.DataFrame(
        {
            "policy_id": np.char.mod("P%08d", random.permutation(count)),
            "sex": random.choice(["M", "F"], count),
            "issue_age": random.integers(35, 76, count),
            "months_in_force": random.integers(0, 180, count),
            "account_value": random.lognormal(11, 0.8, count).round(2),
            "credited_rate": random.uniform(0.01, 0.05, count).round(5),
            "count": random.integers(1, 4, count),
        }
    )
    writers = {".csv": policies.to_csv, ".parquet": policies.to_parquet, ".xlsx": policies.to_excel}
    writers[path.suffix](path, index=False)


def measure(folder: Path, kind: str, count: int) -> float:
    path, valuation = folder / f"policies.{kind}", folder / "valuation.toml"
    write_policies(path, count)
    (folder / "sum.product").write_text(PRODUCT)
    valuation.write_text(VALUATION.format(file=path.name))
    ours = min(inforce("check", valuation) for _ in range(3))
    start = time.perf_counter()
    PEERS[kind](path)
    peer = time.perf_counter() - start
    print(
        f"{kind:8}{count:>12,} rows {ours.seconds:7.3f} s {ours.megabytes:6.0f} MB",
        f"  {ours.seconds / peer:5.2f} of the time that pandas takes to load it",
    )
    return ours.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=300_000, help="in the smaller file; a workbook has 1/30")
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        for kind in PEERS:
            count = max(rows // 30, 1) if kind == "xlsx" else rows
            small, large = (measure(Path(folder), kind, size) for size in (count, 10 * count))
            print(f"{kind:8}ten times the rows take {large / small:.1f} times as long")


if __name__ == "__main__":
    main()
