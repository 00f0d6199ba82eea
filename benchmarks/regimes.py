"""Times results by group, and Solvency II capital with its risk margin, for docs/performance.md.

    python benchmarks/regimes.py [SECTION ...]
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from process import main, race, show, timer, value
from run import make_book

VALUATION = """
date = 2025-12-31
step = "monthly"
curve.zero_rates = { 1 = 0.025, 30 = 0.035 }

[[segment]]
name = "term"
product = "term-assurance"
policies = "policies.parquet"
assume = { mortality = "0.0003 + 2e-5 * 1.1 ^ age", premium = "sum_assured * 4e-5 * 1.06 ^ (issue_age - 20)" }
"""
CAPITAL = """
[[regime]]
name = "solvency2"
rules = "solvency2"
assume = { accept_omissions = true }
"""


def make(folder: Path, policies: int, terms: list[int], months: int) -> Path:
    """Term policies of 100 plans and 10 branches, in force for up to so many months."""
    random = np.random.default_rng(1)
    folder.mkdir()
    columns = {
        "policy_id": np.arange(policies),
        "sex": random.choice(["F", "M"], policies),
        "issue_age": random.integers(20, 60, policies),
        "term_years": random.choice(terms, policies),
        "months_in_force": random.integers(1, months + 1, policies),
        "sum_assured": 1000.0 * random.integers(10, 1000, policies),
        "count": np.ones(policies),
        "plan": np.char.add("P", random.integers(100, size=policies).astype(str)),
        "branch": np.char.add("B", random.integers(10, size=policies).astype(str)),
    }
    pd.DataFrame(columns).to_parquet(folder / "policies.parquet", index=False)
    (folder / "valuation.toml").write_text(VALUATION)
    return folder / "valuation.toml"


def beside(valuation: Path, name: str, more: str) -> Path:
    valuation.with_stem(name).write_text(valuation.read_text() + more)
    return valuation.with_stem(name)


def groups(work: Path) -> None:
    """1,000,000 term policies in 1,000 groups, on one scenario"""
    plain = make(work / "groups", 1_000_000, [10, 20, 30], 119)
    grouped = beside(plain, "grouped", 'group_by = { plan = "plan", branch = "branch" }')
    each = beside(plain, "each", '[output]\npolicy_cash_flows = ["net_outgo"]\npolicy_steps = 1')
    without, with_groups = race(timer(plain), timer(grouped))
    show("with no groups; with them", f"{without:.2f} s; {with_groups:.2f} s, {with_groups / without:.2f}×")
    show("with each policy's first step", f"{value(each, repeats=1).seconds:.1f} s")


def scenarios(work: Path) -> None:
    """The benchmark book of 1,000,000 policies in 1,000 groups, on 32 scenarios"""
    plain = make_book(work, 1_000_000, 32)
    policies = pd.read_parquet(plain.with_name("policies.parquet"))
    policies["plan"] = np.random.default_rng(1).integers(1000, size=len(policies))
    policies.to_parquet(plain.with_name("policies.parquet"), index=False)
    grouped = plain.with_stem("grouped")
    grouped.write_text(plain.read_text().replace("[[segment]]", '[[segment]]\ngroup_by = { plan = "plan" }'))
    without, with_groups = race(timer(plain), timer(grouped), rounds=3)
    show("with no groups; with them", f"{without:.1f} s; {with_groups:.1f} s, {with_groups / without:.2f}×")


def lifelib_seconds() -> float:
    """lifelib's time for the capital and risk margin of one policy, on 15 annual steps, once its model is loaded."""
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/annuallife/TradLife_A_EX1")
    model.Projection[1].risk_margin(0)
    start = time.perf_counter()
    model.Projection[0].risk_margin(0)
    return time.perf_counter() - start


def capital(work: Path) -> None:
    """Capital and risk margin for 100,000 monthly policies over 30 years, on one scenario"""
    ours = value(beside(make(work / "capital", 100_000, [30], 12), "capital", CAPITAL), repeats=1)
    show("inforce", f"{ours.seconds:.1f} s, {ours.megabytes:.0f} MB")
    theirs = lifelib_seconds()
    show("lifelib, for one policy", f"{theirs:.2f} s; inforce is {theirs * 1e5 / ours.seconds:,.0f}× as fast")


if __name__ == "__main__":
    main(__doc__, [groups, scenarios, capital])
