"""What Sobol points and unshared scenarios save: the figures of docs/sampling.md.

    python benchmarks/sampling.py [SECTION ...]

A variance is the mean square of the reported error, which a test holds to the spread over seeds.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from process import ROOT, main, race, show, timer, value

PAIRS, SOBOL = "antithetic = true", 'sampling = "sobol"'
UNSHARED = f"{SOBOL}\nshared = false"
# An error from 512 pairs is far steadier than one from four scramblings.
SEEDS = {PAIRS: 10, SOBOL: 100}
MEASURES = {"rsa_bp": "RSA", "effective_duration": "duration", "cfog": "CFOG"}
HULL_WHITE = 'rates = { model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }'
BOND_FUND = "funds.bond = { constant_maturity = 6 }"
HESTON = (
    'equity.equity = { model = "heston", initial_variance = 0.03, long_term_variance = 0.03, mean_reversion = 1.5, '
    "variance_volatility = 0.4, variance_correlation = -0.7 }"
)
MORTALITY = 'assume.mortality = "min(0.0003 + 1.1e-5 * 1.105 ^ age, 1)"'


def deferred(work: Path, policies: int) -> str:
    """The deferred annuities of examples/quarter-end, cut or repeated to this many."""
    book = pd.read_csv(ROOT / "examples/quarter-end/deferred-annuities.csv")
    book.iloc[np.arange(policies) % len(book)].assign(policy_id=range(policies)).to_parquet(work / "book.parquet")
    return (
        'product = "deferred-annuity"\npolicies = "book.parquet"\nassets = "account_value * count"\n'
        'assume = { reset_spread = "1%" }'
    )


def variable(work: Path) -> str:
    """The variable annuities of examples/guaranteed-annuities."""
    shutil.copy(ROOT / "examples/guaranteed-annuities/variable.csv", work)
    return (
        'product = "variable-annuity"\npolicies = "variable.csv"\nassets = "opening_reserve"\n'
        'assume = { funds = ["equity", "bond"], fund_expense = ["0.7%", "0.4%"] }'
    )


def write(folder: Path, segment: str, count: int, mode: str, models: str = HULL_WHITE, seeds: int = 1) -> Path:
    """A valuation with a variant for each seed after the first."""
    shutil.copy(ROOT / "examples/quarter-end/treasury.csv", folder)
    variants = "".join(f"[[variant]]\nname = 's{seed}'\nscenarios.seed = {seed}\n" for seed in range(2, seeds + 1))
    valuation = folder / f"{abs(hash((count, mode)))}.toml"
    valuation.write_text(
        f'date = 2024-03-28\nstep = "monthly"\ncompounding = "semiannual"\ncurve.file = "treasury.csv"\n{MORTALITY}\n'
        f'output.policy_values = "none"\n[scenarios]\ncount = {count}\n{mode}\n{models}\n'
        f'[[segment]]\nname = "book"\n{segment}\n{variants}'
    )
    return valuation


def figures(valuation: Path) -> tuple[pd.DataFrame, float]:
    """Runs a valuation, and gives its headline figures and its time."""
    seconds = value(valuation, repeats=1).seconds
    table = pd.read_parquet(valuation.with_name("out") / "sampling_errors.parquet")
    return table[table.segment == "book"], seconds


def gains(work: Path) -> None:
    """Variance saved against antithetic pairs, on 1,024 shared scenarios"""
    rates = {
        "Hull-White": HULL_WHITE,
        "G2++": 'rates = { model = "g2++", mean_reversion = 0.5, volatility = 0.012, second_mean_reversion = 0.03, '
        "second_volatility = 0.009, correlation = -0.7 }",
        "Black-Derman-Toy": 'rates = { model = "black-derman-toy", volatility = 0.2 }',
        "CIR": 'rates = { model = "cir", initial_rate = 0.04, mean_reversion = 0.1, long_term_rate = 0.04, '
        "volatility = 0.05 }",
    }
    lognormal = "equity.equity = { volatility = 0.16, rate_correlation = -0.1 }"
    books = [(f"50 deferred annuities, {name}", deferred(work, 50), models) for name, models in rates.items()]
    for name, index in [("lognormal", lognormal), ("Heston", HESTON)]:
        books.append((f"variable annuities, {name}", variable(work), f"{HULL_WHITE}\n{index}\n{BOND_FUND}"))
    for name, segment, models in books:
        tables = (figures(write(work, segment, 1024, mode, models, seeds))[0] for mode, seeds in SEEDS.items())
        pairs, sobol = ((table.std_error**2).groupby(table.measure).mean() for table in tables)
        show(name, ", ".join(f"{label} {pairs[key] / sobol[key]:.0f}×" for key, label in MEASURES.items()))


def cost(work: Path) -> None:
    """The time of Sobol sampling against antithetic pairs, on the 2,000 deferred annuities"""
    segment = deferred(work, 2000)
    pairs, sobol = race(*(timer(write(work, segment, 1024, mode)) for mode in (PAIRS, SOBOL)))
    show("1,024 scenarios, with durations", f"{sobol:.2f} s; {sobol / pairs:.2f}× the time")


def large(work: Path) -> None:
    """Large books with durations"""

    def rsa(segment: str, count: int, mode: str) -> tuple[float, float]:
        table, seconds = figures(write(work, segment, count, mode))
        return table[table.measure == "rsa_bp"].std_error.item(), seconds

    segment = deferred(work, 100_000)
    before, then = rsa(segment, 256, PAIRS)
    show("100,000 policies, 256 shared scenarios in pairs", f"±{before:.3f} bp in {then:.0f} s")
    after, now = rsa(segment, 256, UNSHARED)
    gain = then * before**2 / (now * after**2)
    show("256 Sobol scenarios for each slice", f"±{after:.3f} bp in {now:.0f} s; time × variance {gain:,.0f}× less")
    error, seconds = rsa(deferred(work, 1_000_000), 32, UNSHARED)
    show("1,000,000 policies, 32 for each slice", f"±{error:.3f} bp in {seconds:.0f} s")


if __name__ == "__main__":
    main(__doc__, [gains, cost, large])
