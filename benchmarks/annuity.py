"""products/deferred-annuity.product with its default assumptions, in Numba.

Like the engine, it keeps every line's cash flow by month and its present value by policy. It works out what
does not depend on the scenario once per policy and month, takes the growth factor only at a reset, and keeps
the twelfth root in a loop of its own so that the rest compiles to vector code.
"""

import time
from pathlib import Path

import numba
import numpy as np
import pandas as pd

ITEMS = [
    "death_outgo",
    "surrender_outgo",
    "withdrawal_outgo",
    "maturity_outgo",
    "expense_outgo",
    "investment_income",
    "reserve_increase",
    "gross_profit",
    "corporate_tax",
    "cost_of_capital",
    "distributable_earnings",
]
COLUMNS = ["issue_age", "months_in_force", "account_value", "credited_rate", "guaranteed_rate", "guarantee_years"]
ITEM_COUNT = len(ITEMS)
TAX, CAPITAL = 0.21, 0.04
WITHDRAWAL = 1 - 0.98 ** (1 / 12)


@numba.njit(parallel=True, fastmath=True)
def project(
    policies: np.ndarray, mortality: np.ndarray, benchmark: np.ndarray, discount: np.ndarray, cash: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each policy's present values and cash flows, summed over the scenarios. `discount` starts at time 0."""
    steps, width = benchmark.shape
    values = np.zeros((len(policies), ITEM_COUNT))
    flows = np.zeros((len(policies), steps, ITEM_COUNT + 1))
    for p in numba.prange(len(policies)):
        issue_age, in_force, account_value, credited_rate, floor, guarantee_years = policies[p]
        horizon = int(min((95 - issue_age) * 12 - in_force, 360))
        value, count, reserve = np.full(width, account_value), np.ones(width), np.full(width, account_value)
        credited, lapse = np.full(width, credited_rate), np.empty(width)
        growth = (1 + credited) ** (1 / 12)
        for t in range(horizon):
            month = int(in_force) + t
            year = month // 12 + 1
            death = 1 - (1 - mortality[int(issue_age) + year - 1]) ** (1 / 12)
            charge = max(0.08 - 0.01 * year, 0) * 0.92
            base_lapse = 0.04 if year < 8 else 0.25 if year == 8 else 0.08
            unit_expense = 5 * 1.02 ** (t // 12)
            maturing = 1.0 if t == horizon - 1 else 0.0
            rate, start, end, earned = benchmark[t], discount[t], discount[t + 1], cash[t]
            if month % 12 == 0 and t > 0 and year > guarantee_years:
                for s in range(width):
                    credited[s] = max(min(rate[s] - 0.01, 1.0), floor)
                    growth[s] = np.exp(np.log(1 + credited[s]) / 12)
            for s in range(width):
                gap = max(rate[s] - 0.01 - credited[s] - charge / 3, 0.0)
                lapse[s] = 1 - np.exp(np.log(1 - base_lapse - min(400 * gap * gap, 0.5)) / 12)

            f0 = f1 = f2 = f3 = f4 = f5 = f6 = f7 = f8 = f9 = f10 = f11 = 0.0
            v0 = v1 = v2 = v3 = v4 = v5 = v6 = v7 = v8 = v9 = v10 = 0.0
            for s in range(width):
                grown = value[s] * growth[s]
                deaths = count[s] * death
                surrenders = (count[s] - deaths) * lapse[s]
                closing = count[s] - deaths - surrenders
                kept = grown - grown * WITHDRAWAL
                died, surrendered = deaths * grown, surrenders * grown * (1 - charge)
                withdrawn, matured = closing * grown * WITHDRAWAL, maturing * closing * kept
                expense = count[s] * unit_expense
                closing_reserve = closing * kept - matured
                income, increase = earned[s] * (reserve[s] - expense), closing_reserve - reserve[s]
                profit = income - expense - died - surrendered - withdrawn - matured - increase
                capital = CAPITAL * (increase - reserve[s] * earned[s] * (1 - TAX))
                tax = TAX * profit
                earnings, d = profit - tax - capital, end[s]
                f0, f1, f2, f3 = f0 + died, f1 + surrendered, f2 + withdrawn, f3 + matured
                f4, f5, f6, f7 = f4 + expense, f5 + income, f6 + increase, f7 + profit
                f8, f9, f10, f11 = f8 + tax, f9 + capital, f10 + earnings, f11 + closing_reserve
                v0, v1, v2, v3 = v0 + died * d, v1 + surrendered * d, v2 + withdrawn * d, v3 + matured * d
                v4, v5, v6, v7 = v4 + expense * start[s], v5 + income * d, v6 + increase * d, v7 + profit * d
                v8, v9, v10 = v8 + tax * d, v9 + capital * d, v10 + earnings * d
                value[s], count[s], reserve[s] = kept, closing, closing_reserve
            for item, flow in enumerate((f0, f1, f2, f3, f4, f5, f6, f7, f8, f9, f10, f11)):
                flows[p, t, item] = flow
            for item, worth in enumerate((v0, v1, v2, v3, v4, v5, v6, v7, v8, v9, v10)):
                values[p, item] += worth
    return values, flows


def value(policy_file: Path, mortality_file: Path, scenario_file: Path) -> tuple[dict[str, float], float]:
    """Each line's mean present value, and the seconds spent projecting."""
    policies = np.ascontiguousarray(pd.read_csv(policy_file)[COLUMNS].to_numpy(float))
    mortality = pd.read_csv(mortality_file)["rate"].to_numpy()
    paths = pd.read_parquet(scenario_file)
    benchmark, discount = (
        np.ascontiguousarray(paths.pivot(index="step", columns="scenario", values=name).to_numpy())
        for name in ("yield_5", "discount")
    )
    discount = np.vstack([np.ones(discount.shape[1]), discount])
    market = (mortality, benchmark, discount, discount[:-1] / discount[1:] - 1)
    project(policies[:2], *market)  # compiles
    start = time.perf_counter()
    values, _ = project(policies, *market)
    seconds = time.perf_counter() - start
    return dict(zip(ITEMS, values.sum(axis=0) / benchmark.shape[1], strict=True)), seconds
