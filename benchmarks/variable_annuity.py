"""A book of products/variable-annuity.product in four funds, and the present value of each line in Numba.

What no scenario moves is outside their loop, and a twelfth root is taken only for a lapse rate that is between its
bounds. Earnings are worked out from the totals, and no cash flows are kept by month.
"""

import time
from pathlib import Path

import annuity_books as books
import numba
import numpy as np
import pandas as pd
from annuity_books import LAST_AGE, MATURITY_AGE, WITHDRAWAL

FUNDS = ["equity", "international", "bond", "money"]
EXPENSES = (0.007, 0.009, 0.005, 0.002)
SUMS = [*books.SUMS, "fund_expense_outgo", "growth", "death_guarantee_cost", "maturity_guarantee_cost"]
SUM_COUNT = len(SUMS)
TYPES = ["level", "ratchet", "roll-up"]
MARKET = """equity.equity = { volatility = 0.17, rate_correlation = -0.1 }
equity.international = { volatility = 0.2, correlations = { equity = 0.7 } }
funds = { bond = { constant_maturity = 6 }, money = { weights = { cash = 1 } } }"""


def make(folder: Path, policies: int, scenarios: int) -> Path:
    """Writes the book, and gives the path of its valuation."""
    draw = np.random.default_rng(1)
    book = books.lives(draw, policies, rider_share=0.5)
    years = book.months_in_force / 12
    account = book.premium * np.exp(draw.normal(0.02 * years, 0.1 * np.sqrt(years)))
    for fund, share in zip(FUNDS, draw.dirichlet([4, 1.5, 3, 0.5], policies).T, strict=True):
        book[f"fund_value_{fund}"] = (account * share).round(2)
    kind = draw.choice(3, policies, p=[0.5, 0.35, 0.15])
    floors = [
        book.premium,
        np.maximum(book.premium, account * draw.uniform(1, 1.2, policies)),
        book.premium * 1.05 ** (years // 1),
    ]
    has_maturity = (book.income_base == 0) & (draw.random(policies) < 0.4)
    book = book.assign(
        death_guarantee=np.choose(kind, floors).round(2),
        death_guarantee_type=np.array(TYPES)[kind],
        maturity_guarantee=np.where(has_maturity, book.premium, 0),
        guarantee_years=draw.choice([10, 15], policies),
    )
    assume = f"funds = {FUNDS}, fund_expense = {list(EXPENSES)}"
    assume += ", fund_return = 'cash_return'" if scenarios == 1 else ""
    return books.write(folder, "variable-annuity", book, scenarios, MARKET, assume)


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def project(
    whole: np.ndarray, amounts: np.ndarray, basis: books.Basis, growth: np.ndarray, discount: np.ndarray
) -> np.ndarray:
    """Each policy's `SUMS`."""
    n, values = discount.shape[1], np.zeros((len(whole), SUM_COUNT))
    full_lapse, least_lapse = 1 - (1 - basis.lapse) ** (1 / 12), 1 - (1 - basis.lapse / 2) ** (1 / 12)
    k0, k1, k2, k3 = 1 - EXPENSES[0] / 12, 1 - EXPENSES[1] / 12, 1 - EXPENSES[2] / 12, 1 - EXPENSES[3] / 12
    for p in numba.prange(len(whole)):
        female, issue_age, in_force, income_age, kind, due_month = whole[p]
        v0, v1, v2, v3, first_death, first_maturity, first_base, payout = amounts[p]
        has_income, opening = first_base > 0, v0 + v1 + v2 + v3
        state = np.empty((11, n))
        h0, h1, h2, h3, price, account, death, maturity, base, alive, lapse = state
        h0[:], h1[:], h2[:], h3[:], price[:], account[:] = v0, v1, v2, v3, opening, opening
        death[:], maturity[:], base[:], alive[:] = (
            first_death,
            first_maturity if in_force < due_month else 0.0,
            first_base,
            1.0,
        )
        taken, free = (0.0, 0.1) if has_income else (WITHDRAWAL, 0.08)
        died = lapsed = withdrawn = paid = matured = fees = guaranteed = 0.0
        spent = spent_later = held = held_later = managers = earned = death_cost = maturity_cost = 0.0
        horizon = 12 * ((LAST_AGE if has_income else MATURITY_AGE) - issue_age) - in_force
        for t in range(horizon):
            month = in_force + t
            done = month // 12
            age = issue_age + done
            dying, kept, expense = basis.dying[female, age], 1 - basis.charge[done] * (1 - free), basis.expense[t]
            paying = payout if has_income and age >= income_age else 0.0
            if has_income or first_maturity > 0 and month < due_month:
                for s in range(n):
                    guarantee = max(maturity[s], base[s])
                    if account[s] <= 0:
                        lapse[s] = 0.0
                    elif guarantee <= 1.1 * account[s]:
                        lapse[s] = full_lapse[done]
                    elif guarantee >= 1.5 * account[s]:
                        lapse[s] = least_lapse[done]
                    else:
                        factor = 1 - 1.25 * (guarantee / account[s] - 1.1)
                        lapse[s] = 1 - np.exp(np.log(1 - basis.lapse[done] * factor) / 12)
            else:
                for s in range(n):
                    lapse[s] = full_lapse[done] if account[s] > 0 else 0.0
            for s in range(n):
                g0, g1 = h0[s] * growth[t, 0, s], h1[s] * growth[t, 1, s]
                g2, g3 = h2[s] * growth[t, 2, s], h3[s] * growth[t, 3, s]
                h0[s], h1[s], h2[s], h3[s] = g0 * k0, g1 * k1, g2 * k2, g3 * k3
                units, price[s] = account[s] / price[s], g0 * k0 + g1 * k1 + g2 * k2 + g3 * k3
                grown = units * price[s]
                gross = units * (g0 + g1 + g2 + g3)
                net = max(grown - (0.0125 * grown + 0.002 * death[s] + 0.006 * maturity[s] + 0.01 * base[s]) / 12, 0.0)
                income, left = base[s] * paying, alive[s] * (1 - dying) * (1 - lapse[s])
                first, last, closing = (
                    alive[s] * discount[t, s],
                    alive[s] * discount[t + 1, s],
                    left * discount[t + 1, s],
                )
                died += last * dying * max(net, death[s])
                death_cost += last * dying * max(death[s] - net, 0.0)
                lapsed += last * (1 - dying) * lapse[s] * net * kept
                withdrawn += closing * net * taken
                paid += closing * income
                guaranteed += closing * max(income - net, 0.0)
                fees += last * (grown - net)
                managers += last * (gross - grown)
                earned += last * (gross - account[s])
                spent, spent_later = spent + first * expense, spent_later + last * expense
                held, held_later = held + first * account[s], held_later + last * account[s]
                account[s], alive[s] = max(net * (1 - taken) - income, 0.0), left
                death[s], maturity[s] = (
                    max(death[s] * (1 - taken) - income, 0.0),
                    max(maturity[s] * (1 - taken) - income, 0.0),
                )
            if month % 12 == 11:
                rollup = 1.05 if paying == 0 and done < 10 else 1.0
                for s in range(n):
                    if month + 1 == due_month:
                        maturity_cost += alive[s] * max(maturity[s] - account[s], 0.0) * discount[t + 1, s]
                        account[s], maturity[s] = max(account[s], maturity[s]), 0.0
                    if kind > 0 and age < 80:
                        death[s] = max(death[s], account[s]) if kind == 1 else death[s] * 1.05
                    if has_income:
                        base[s] = max(base[s] * rollup, account[s])
        for s in range(n):
            matured += alive[s] * account[s] * discount[horizon, s]
        shared = (died, lapsed, withdrawn, paid, matured, spent, spent_later, fees, guaranteed, held, held_later)
        for place, total in enumerate(shared + (managers, earned, death_cost, maturity_cost)):
            values[p, place] = total / n
    return values


def value(folder: Path) -> tuple[dict[str, float], float]:
    """Each line's present value, and the seconds spent projecting."""
    book = pd.read_parquet(folder / "policies.parquet")
    income_age, payout = books.rider_terms(book)
    whole = np.array(
        [
            book.sex == "F",
            book.issue_age,
            book.months_in_force,
            income_age,
            book.death_guarantee_type.map(TYPES.index),
            12 * book.guarantee_years,
        ],
        int,
    ).T.copy()
    columns = [*(f"fund_value_{fund}" for fund in FUNDS), "death_guarantee", "maturity_guarantee", "income_base"]
    amounts = np.array(book[columns].assign(payout=payout), float, order="C")
    discount, *returns = books.series(folder, [f"{fund}_return" for fund in FUNDS])
    market = (books.basis(folder), 1 + np.stack(returns, axis=1), discount)
    project(whole[:1], amounts[:1], *market)  # compiles
    start = time.perf_counter()
    sums = project(whole, amounts, *market).sum(axis=0)
    seconds = time.perf_counter() - start
    lines = dict(zip(SUMS, sums, strict=True))
    investment_income = lines.pop("growth") - (lines["expense_outgo"] - lines["expense_at_end"])
    return books.with_earnings(lines, amounts[:, :4].sum(), investment_income, lines["fund_expense_outgo"], 0), seconds
