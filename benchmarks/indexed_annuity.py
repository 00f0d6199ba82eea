"""A book of products/indexed-annuity.product, and the present value of each line in Numba.

What no scenario moves is outside their loop, options are priced once a year, and a twelfth root is taken only for a
lapse rate that has left its resting values. Earnings are worked out from the totals, and no cash flows are kept by
month.
"""

import math
import time
from pathlib import Path

import annuity_books as books
import numba
import numpy as np
import pandas as pd
from annuity_books import LAST_AGE, MATURITY_AGE, WITHDRAWAL

MARKET = "equity.equity = { volatility = 0.16, rate_correlation = -0.1 }"
# Caps are renewed in line with the market.
ASSUME = 'renewal_cap = "max(cap_rate + yield(5) - 4%, 1%)"'
SUMS = [*books.SUMS, "hedge_cost", "hedge_at_end", "hedge_payoff", "index_credits"]
SUM_COUNT = len(SUMS)
VOLATILITY, DIVIDENDS = 0.16, 0.015


def make(folder: Path, policies: int, scenarios: int) -> Path:
    """Writes the book, and gives the path of its valuation."""
    draw = np.random.default_rng(2)
    book = books.lives(draw, policies, rider_share=0.45)
    years, part = book.months_in_force // 12, book.months_in_force % 12 / 12
    # A strategy is limited mainly by its cap, its participation or its spread.
    strategy, rate = draw.choice(3, policies, p=[0.6, 0.25, 0.15]), draw.choice([0.01, 0.02, 0.03], policies)
    drawn = np.maximum(1 - 0.05 * np.maximum(book.issue_age + years - book.income_age, 0) * (book.income_base > 0), 0)
    book = book.assign(
        account_value=(book.premium * drawn * (1 + draw.uniform(0.01, 0.04, policies)) ** years).round(2),
        minimum_value=(0.875 * book.premium * drawn * (1 + rate) ** (years + part)).round(2),
        minimum_rate=rate,
        cap_rate=np.choose(strategy, [draw.uniform(0.04, 0.08, policies).round(4), 0.25, 0.12]),
        participation=np.where(strategy == 1, draw.uniform(0.3, 0.55, policies).round(2), 1),
        index_spread=np.where(strategy == 2, draw.uniform(0.02, 0.04, policies).round(4), 0),
        index_floor=np.where(draw.random(policies) < 0.1, 0.01, 0),
        index_change=np.expm1(draw.normal(0.05 * part, 0.14 * np.sqrt(part))).round(4),
    )
    assume = ASSUME + (""", index_level = '1 / market("discount")'""" if scenarios == 1 else "")
    return books.write(folder, "indexed-annuity", book, scenarios, MARKET, assume)


@numba.njit(inline="always", fastmath=True)
def call(forward: float, strike: float) -> float:
    d = math.log(forward / strike) / VOLATILITY
    above, below = (d + VOLATILITY / 2) / math.sqrt(2), (d - VOLATILITY / 2) / math.sqrt(2)
    return (forward * math.erfc(-above) - strike * math.erfc(-below)) / 2


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def project(
    whole: np.ndarray,
    amounts: np.ndarray,
    basis: books.Basis,
    level: np.ndarray,
    forward: np.ndarray,
    market: np.ndarray,
    discount: np.ndarray,
) -> np.ndarray:
    """Each policy's `SUMS`."""
    n, values = discount.shape[1], np.zeros((len(whole), SUM_COUNT))
    full_lapse, least_lapse = 1 - (1 - basis.lapse) ** (1 / 12), 1 - (1 - basis.lapse / 2) ** (1 / 12)
    for p in numba.prange(len(whole)):
        female, issue_age, in_force, income_age = whole[p]
        opening, minimum, rate, first_cap, share, spread, floor, growth, first_base, payout = amounts[p]
        has_income, least_growth = first_base > 0, (1 + rate) ** (1 / 12)
        state = np.empty((9, n))
        account, least, base, alive, start, cap, expected, lapse, notional = state
        account[:], least[:], base[:], alive[:], start[:], cap[:] = (
            opening,
            minimum,
            first_base,
            1.0,
            1 / (1 + growth),
            first_cap,
        )
        taken, free = (0.0, 0.1) if has_income else (WITHDRAWAL, 0.08)
        died = lapsed = withdrawn = paid = matured = fees = guaranteed = 0.0
        spent = spent_later = held = held_later = bought = bought_later = payoffs = credits = 0.0
        horizon = 12 * ((LAST_AGE if has_income else MATURITY_AGE) - issue_age) - in_force
        for t in range(horizon):
            month = in_force + t
            done = month // 12
            age = issue_age + done
            dying, charge, expense = basis.dying[female, age], basis.charge[done] * (1 - free), basis.expense[t]
            paying = payout if has_income and age >= income_age else 0.0
            if month % 12 == 0 or t == 0:
                for s in range(n):
                    if t > 0:
                        cap[s] = max(first_cap + market[t, s] - 0.04, 0.01, floor)
                    notional[s] = alive[s] * account[s]
                    if account[s] > 0:
                        low, high = 1 + (floor + spread) / share, 1 + (cap[s] + spread) / share
                        expected[s] = floor + share * (call(forward[t, s], low) - call(forward[t, s], high))
                        if month % 12 == 0:
                            cost = notional[s] * expected[s] / (forward[t, s] * (1 + DIVIDENDS))
                            bought, bought_later = (
                                bought + cost * discount[t, s],
                                bought_later + cost * discount[t + 1, s],
                            )
            for s in range(n):
                gap = market[t, s] - 0.01 - expected[s] - charge / 3
                if account[s] <= 0:
                    lapse[s] = 0.0
                elif gap <= 0 and base[s] <= 1.1 * account[s]:
                    lapse[s] = full_lapse[done]
                elif gap <= 0 and base[s] >= 1.5 * account[s]:
                    lapse[s] = least_lapse[done]
                else:
                    factor = min(max(1 - 1.25 * (base[s] / account[s] - 1.1), 0.5), 1.0) if has_income else 1.0
                    yearly = factor * (basis.lapse[done] + min(400 * max(gap, 0.0) ** 2, 0.5))
                    lapse[s] = 1 - np.exp(np.log(1 - yearly) / 12)
            if month % 12 == 11:
                for s in range(n):
                    credit = max(min(share * (level[t, s] / start[s] - 1) - spread, cap[s]), floor)
                    added = alive[s] * account[s] * credit
                    payoffs, credits = (
                        payoffs + notional[s] * credit * discount[t + 1, s],
                        credits + added * discount[t + 1, s],
                    )
                    # The step opened without the credit.
                    held, held_later = held - added * discount[t, s], held_later - added * discount[t + 1, s]
                    account[s], start[s] = account[s] * (1 + credit), level[t, s]
            for s in range(n):
                net, at_least = max(account[s] - base[s] * (0.01 / 12), 0.0), least[s] * least_growth
                income, left = base[s] * paying, alive[s] * (1 - dying) * (1 - lapse[s])
                first, last, closing = (
                    alive[s] * discount[t, s],
                    alive[s] * discount[t + 1, s],
                    left * discount[t + 1, s],
                )
                died += last * dying * max(net, at_least)
                lapsed += last * (1 - dying) * lapse[s] * max(net * (1 - charge), at_least)
                withdrawn += closing * net * taken
                paid += closing * income
                guaranteed += closing * max(income - net, 0.0)
                fees += last * (account[s] - net)
                spent, spent_later = spent + first * expense, spent_later + last * expense
                held, held_later = held + first * account[s], held_later + last * account[s]
                drawn = net * taken + income
                account[s], least[s], alive[s] = max(net - drawn, 0.0), max(at_least - drawn, 0.0), left
            if month % 12 == 11 and has_income:
                rollup = 1.05 if paying == 0 and done < 10 else 1.0
                for s in range(n):
                    base[s] = max(base[s] * rollup, account[s])
        for s in range(n):
            matured += alive[s] * max(account[s], least[s]) * discount[horizon, s]
        shared = (died, lapsed, withdrawn, paid, matured, spent, spent_later, fees, guaranteed, held, held_later)
        for place, total in enumerate(shared + (bought, bought_later, payoffs, credits)):
            values[p, place] = total / n
    return values


def value(folder: Path) -> tuple[dict[str, float], float]:
    """Each line's present value, and the seconds spent projecting."""
    book = pd.read_parquet(folder / "policies.parquet")
    income_age, payout = books.rider_terms(book)
    whole = np.array([book.sex == "F", book.issue_age, book.months_in_force, income_age], int).T.copy()
    columns = ["account_value", "minimum_value", "minimum_rate", "cap_rate", "participation", "index_spread"]
    columns += ["index_floor", "index_change", "income_base"]
    amounts = np.array(book[columns].assign(payout=payout), float, order="C")
    discount, index, short, long = books.series(folder, ["equity_index", "yield_1", "yield_5"])
    level = index / (1 + DIVIDENDS) ** (np.arange(1, len(index) + 1)[:, None] / 12)
    market = (books.basis(folder), level, (1 + short) / (1 + DIVIDENDS), long, discount)
    project(whole[:1], amounts[:1], *market)  # compiles
    start = time.perf_counter()
    sums = project(whole, amounts, *market).sum(axis=0)
    seconds = time.perf_counter() - start
    lines = dict(zip(SUMS, sums, strict=True))
    hedge = lines.pop("hedge_at_end")
    at_start = lines["reserve_at_start"] - lines["expense_outgo"] - lines["hedge_cost"]
    at_end = lines["reserve_at_end"] - lines["expense_at_end"] - hedge
    return books.with_earnings(lines, amounts[:, 0].sum(), at_start - at_end, 0, lines["hedge_payoff"] - hedge), seconds
