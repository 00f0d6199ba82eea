"""What the books of variable and indexed annuities share: lives, income riders, mortality and the market."""

import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from process import inforce

FLAT = 0.04
LAST_AGE, MATURITY_AGE = 115, 95
STEPS = 12 * LAST_AGE
# The library's defaults.
WITHDRAWAL = 1 - 0.98 ** (1 / 12)
PAYOUT_AGES, PAYOUT_RATES = [0, 60, 65, 75, 80], [0.03, 0.04, 0.05, 0.055, 0.06]
BENEFITS = ["death_outgo", "surrender_outgo", "withdrawal_outgo", "income_outgo", "maturity_outgo"]
# The present values that both projections add up. The reserve is that of each step's start, discounted from either end.
SUMS = [*BENEFITS, "expense_outgo", "expense_at_end", "fee_income", "income_guarantee_cost"]
SUMS += ["reserve_at_start", "reserve_at_end"]


class Basis(NamedTuple):
    """What no policy or scenario moves."""

    dying: np.ndarray  # a month, by sex and age
    charge: np.ndarray  # by completed years
    lapse: np.ndarray  # a year, by completed years
    expense: np.ndarray  # a month, by step


def payout_rate(ages: np.ndarray) -> np.ndarray:
    return np.array(PAYOUT_RATES)[np.searchsorted(PAYOUT_AGES, ages, side="right") - 1]


def lives(draw: np.random.Generator, policies: int, rider_share: float) -> pd.DataFrame:
    """Up to fifteen years of sales, with the premium paid and the income rider as it now stands."""
    issue_age, months = draw.integers(45, 76, policies), draw.integers(0, 180, policies)
    premium = draw.lognormal(11.4, 0.7, policies).round(2)
    income_age = np.maximum(issue_age + draw.integers(1, 13, policies), 60)
    years_rolled = np.minimum(np.minimum(months // 12, income_age - issue_age), 10)
    base = np.where(draw.random(policies) < rider_share, premium * 1.05**years_rolled, 0).round(2)
    drawing = issue_age + months // 12 >= income_age
    return pd.DataFrame(
        {
            "policy_id": range(policies),
            "sex": draw.choice(["M", "F"], policies),
            "issue_age": issue_age,
            "months_in_force": months,
            "premium": premium,
            "income_base": base,
            "income_age": income_age,
            "annual_income": np.where(drawing, base * payout_rate(income_age), 0).round(2),
        }
    )


def write(folder: Path, product: str, book: pd.DataFrame, scenarios: int, market: str, assume: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "set/scenarios.parquet").unlink(missing_ok=True)
    book.drop(columns="premium").to_parquet(folder / "policies.parquet")
    ages = np.arange(LAST_AGE + 1)
    rates = {sex: np.minimum(4e-4 + level * 1.1**ages, 0.6).round(6) for sex, level in [("M", 2.4e-5), ("F", 1.6e-5)]}
    pd.DataFrame({"age": ages, **rates}).to_csv(folder / "mortality.csv", index=False)
    generated = f"""[scenarios]
count = {scenarios}
seed = 1
rates = {{ model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }}
{market}"""
    valuation = folder / "valuation.toml"
    valuation.write_text(f"""step = "monthly"
curve.flat = {FLAT}
durations.effective = false
output.policy_items = ["net_outgo"]

{generated if scenarios > 1 else ""}

[[segment]]
name = "annuities"
product = "{product}"
policies = "policies.parquet"
tables.mortality = "mortality.csv"
assume = {{ {assume} }}
""")
    return valuation


def basis(folder: Path) -> Basis:
    rates, years = pd.read_csv(folder / "mortality.csv")[["M", "F"]].to_numpy().T, np.arange(LAST_AGE)
    return Basis(
        dying=np.ascontiguousarray(1 - (1 - rates) ** (1 / 12)),
        charge=np.maximum(7 - years, 0) / 100,
        lapse=np.select([years < 7, years == 7], [0.04, 0.25], 0.08),
        expense=5 * 1.02 ** (np.arange(STEPS) // 12),
    )


def rider_terms(book: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The age at which each policy's income starts, and the share of its base that it then pays a month."""
    started = book.annual_income > 0
    payout = np.where(started, book.annual_income / book.income_base, payout_rate(book.income_age.to_numpy()))
    return np.where(started, 0, book.income_age), payout / 12


def with_earnings(
    lines: dict[str, float], opening_reserve: float, investment_income: float, other_outgo: float, hedge_gain: float
) -> dict[str, float]:
    """The output's lines, from those of `SUMS` and a product's own."""
    at_start, at_end, expenses = (lines.pop(name) for name in ["reserve_at_start", "reserve_at_end", "expense_at_end"])
    outgo, increase = sum(lines[name] for name in BENEFITS) + other_outgo, at_start - opening_reserve - at_end
    profit = investment_income + hedge_gain - expenses - outgo - increase
    capital = 0.04 * (increase - 0.79 * (at_start - at_end))
    return lines | {
        "net_outgo": outgo + lines["expense_outgo"],
        "investment_income": investment_income,
        "reserve_increase": increase,
        "gross_profit": profit,
        "corporate_tax": 0.21 * profit,
        "cost_of_capital": capital,
        "distributable_earnings": 0.79 * profit - capital,
    }


def series(folder: Path, names: list[str]) -> list[np.ndarray]:
    """The deflators from time 0, and then each series, by step and scenario."""
    if "scenarios" not in tomllib.loads((folder / "valuation.toml").read_text()):
        grown = (1 + FLAT) ** (np.arange(STEPS + 1)[:, None] / 12)
        level = {"return": grown[1:] / grown[:-1] - 1, "index": grown[1:]}
        return [1 / grown, *(level.get(name.split("_")[-1], np.full((STEPS, 1), FLAT)) for name in names)]
    if not (folder / "set/scenarios.parquet").exists():
        inforce("scenarios", folder / "valuation.toml", "--out", folder / "set")
    paths = pd.read_parquet(folder / "set/scenarios.parquet")
    discount, *others = (
        np.array(paths.pivot(index="step", columns="scenario", values=name), order="C") for name in ["discount", *names]
    )
    return [np.vstack([np.ones(discount.shape[1]), discount]), *others]
