"""Seeded bonds of every convention against QuantLib, with the same discount factor for each date."""

import os
import random
import subprocess

import pandas as pd
import pytest
import QuantLib as ql

RATE = 0.04
BONDS = 250
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "Actual/Actual": None,
    "Actual/Actual ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "Actual/365": ql.Actual365Fixed(),
    "Actual/360": ql.Actual360(),
}


def draw(chance, today):
    """A row of a bond file, and the same bond in QuantLib."""
    maturity = today + chance.randint(1, chance.choice([120, 1000, 11000]))
    if chance.random() < 0.5:
        maturity = max(ql.Date.endOfMonth(maturity) - chance.choice([0, 0, 1, 2]), today + 1)
    frequency, rule, day_count = chance.choice([1, 2, 4, 12]), chance.random() < 0.7, chance.choice(list(DAY_COUNTS))
    tenor, month_ends = ql.Period(12 // frequency, ql.Months), rule and ql.Date.isEndOfMonth(maturity)

    def schedule(issue, *first):
        rules = [ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, month_ends]
        return ql.Schedule(issue, maturity, tenor, *rules, *first)

    # Two in three are still in their first period, which is short, or else takes in the next and is long.
    kind = chance.choice(["old", "short", "long"])
    issue = today - chance.randint(0, 3000 if kind == "old" else 300 // frequency)
    dates = schedule(issue)
    if kind == "long" and len(dates) > 3:
        dates = schedule(issue, dates[2])
    coupon = round(chance.uniform(0, 0.12), 4)
    # QuantLib needs the schedule to keep a long coupon to month ends, but misreads one with a single coupon.
    counter = DAY_COUNTS[day_count] or ql.ActualActual(ql.ActualActual.ISMA, *([dates] if len(dates) > 2 else []))
    row = {
        "face": 100,
        "coupon_rate": coupon,
        "payments_per_year": frequency,
        "day_count": day_count,
        "end_of_month_rule": rule,
        "issue_date": issue.ISO(),
        "first_coupon_date": dates[1].ISO(),
        "maturity_date": maturity.ISO(),
        "count": 1,
    }
    return row, ql.FixedRateBond(0, 100, dates, [coupon], counter, ql.Unadjusted)


def dirty_price(bond, today, rate):
    curve = ql.FlatForward(today, rate, ql.Actual36525(), ql.Compounded, ql.Annual)
    return ql.CashFlows.npv(bond.cashflows(), curve, False, today, today)


@pytest.mark.parametrize("day", ["2024-12-31", "2023-06-15", "2025-01-30", "2024-02-29"])
def test_accrued_interest_values_and_spreads_are_quantlibs(day, tmp_path):
    today, chance = ql.DateParser.parseISO(day), random.Random(day)
    ql.Settings.instance().evaluationDate = today
    rows, expected = [], []
    for number in range(BONDS):
        row, bond = draw(chance, today)
        spread, accrued = chance.uniform(-0.01, 0.04), bond.accruedAmount(today)
        rows.append({"policy_id": number, "price": dirty_price(bond, today, RATE + spread) - accrued, **row})
        expected.append((accrued, dirty_price(bond, today, RATE), 1e4 * spread, bond.maturityDate() - today))
    bonds = pd.DataFrame(rows).join(pd.DataFrame(expected, columns=["accrued", "value", "spread_bp", "days"]))
    pd.DataFrame(rows).to_csv(tmp_path / "bonds.csv", index=False)
    (tmp_path / "valuation.toml").write_text(
        f"date = {day}\nstep = 'monthly'\ncurve.flat = {RATE}\ndurations.effective = false\n"
        "[[segment]]\nname = 'bonds'\nside = 'asset'\nproduct = 'fixed-bond'\n"
        "policies = 'bonds.csv'\nmarket_value = 'market_value'\n"
    )
    subprocess.run([os.environ["INFORCE"], "run", "--strict"], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)

    positions = pd.read_parquet(tmp_path / "results/position_values.parquet")
    values = pd.read_parquet(tmp_path / "results/policy_values.parquet").query("item == 'net_outgo'")
    gaps = {
        "accrued": (positions.price - bonds.price - bonds.accrued, 1e-9),
        "value": (-values.value.to_numpy() - bonds.value, 0.002),
        "spread": ((positions.spread_bp - bonds.spread_bp)[bonds.days > 91], 0.5),
    }
    for name, (gap, allowed) in gaps.items():
        print(f"{name}: largest gap {gap.abs().max():.2g}")
        assert (gap.abs() <= allowed).all(), bonds.assign(gap=gap)[lambda rows, most=allowed: rows.gap.abs() > most]
