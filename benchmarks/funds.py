"""Times examples/annuity-fund on large books, against the Numba version in ../shared/funds.

    python benchmarks/funds.py [SECTION ...]
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
from process import ROOT, main, race, show, timer, value

PEER = ROOT.parent / "shared/funds/annuity-fund/fund.py"
EXAMPLE = ROOT / "examples/annuity-fund"


def peer(*arguments: object) -> str:
    command = [sys.executable, "-B", str(PEER), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def make(work: Path, policies: int, scenarios: int) -> Path:
    folder = work / f"{policies}-{scenarios}"
    if not folder.exists():
        shutil.copytree(EXAMPLE, folder)
        peer("make", folder, "--policies", policies, "--scenarios", scenarios)
    return folder / "valuation.toml"


def reworded(valuation: Path, name: str, old: str, new: str, has_fund: bool) -> Path:
    """A valuation beside this one, with a change to its product."""
    product, text = (valuation.parent / "annuity.product").read_text(), valuation.read_text()
    (valuation.parent / f"{name}.product").write_text(product.replace(old, new))
    text = text if has_fund else text[: text.index('[[segment]]\nname = "bonds"')]
    valuation.with_stem(name).write_text(text.replace("annuity.product", f"{name}.product"))
    return valuation.with_stem(name)


def peers(work: Path) -> None:
    """10,000 policies × 1,000 scenarios"""
    valuation = make(work, 10_000, 1_000)
    alone = reworded(valuation, "alone", "fund.book_yield", "yield(10)", has_fund=False)
    monthly = reworded(valuation, "monthly", "max(yield(5) -", "max(fund.book_yield -", has_fund=True)
    without, every_step, ours = race(timer(alone), timer(monthly), timer(valuation))
    numba = json.loads(peer("value", valuation.parent, "--with", "numba"))
    found = pd.read_parquet(valuation.with_name("out") / "funds.parquet").set_index("basis").loc["stochastic"]
    for figure in ("assets", "liability", "profits"):
        if abs(found[figure] - numba[figure]) > 1e-9 * numba["assets"]:
            raise SystemExit(f"the {figure} is {found[figure]}, and Numba's is {numba[figure]}")
    show("Inforce; its speed against Numba", f"{ours:.2f} s; {numba['seconds'] / ours:.1f}×")
    show("time against the same policies with no fund", f"{ours / without:.2f}×")
    show("the same where the policies read the fund every month", f"{every_step / without:.2f}×")


def large(work: Path) -> None:
    """1,000,000 policies × 256 scenarios, on two threads"""
    small = value(make(work, 10_000, 1_000), "--threads", 2).seconds / (10_000 * 1_000)
    usage = value(make(work, 1_000_000, 256), "--threads", 2, repeats=1)
    show("time; memory for each thread", f"{usage.seconds:.0f} s; {usage.megabytes / 2:,.0f} MB")
    show("time of a step against 10,000 policies × 1,000 scenarios", f"{usage.seconds / (1e6 * 256) / small:.2f}×")


if __name__ == "__main__":
    main(__doc__, [peers, large])
