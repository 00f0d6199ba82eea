"""lifelib's two models with exact dates, run here, against our valuations of their own files."""

import os
import subprocess
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

LIBRARIES = Path(lifelib.__file__).parent / "libraries"
TERM = LIBRARIES / "basiclife/BasicTermASL_ME"
BONDS = LIBRARIES / "assets/BasicBonds"


def run(folder, valuation):
    """Each policy's present values, by item."""
    (folder / "valuation.toml").write_text(valuation)
    subprocess.run([os.environ["INFORCE"], "run"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    values = pd.read_parquet(folder / "results/policy_values.parquet").astype({"policy_id": int})
    return values.pivot(index="policy_id", columns="item", values="value")


def highest_rate(points):
    """Each policy's mortality in its last year."""
    ultimate = pd.read_excel(TERM / "mort_table.xlsx", index_col="Age").iloc[:, -1]
    return (points.age_at_entry + points.policy_term - 1).map(ultimate)


def test_the_term_book_with_exact_dates_matches(tmp_path):
    model = modelx.read_model(TERM)
    # Its steps turn annual after five years. Ours are all one length.
    model.Base.offset.formula = lambda i: pd.offsets.MonthEnd(1)
    theirs = model.Projection.result_pv()
    premiums = pd.Series(model.Projection.premium_pp(), name="value").rename_axis("policy_number")
    premiums.to_csv(tmp_path / "premiums.csv")
    model.close()
    ours = run(
        tmp_path,
        f"""date = 2021-12-31
        step = 'monthly'
        durations.effective = false
        curve = {{ file = '{TERM}/disc_rate_ann.xlsx', interpolation = 'step' }}
        [[segment]]
        name = 'term'
        product = '{Path(__file__).parent}/lifelib/term-dates.product'
        tables.instalment = 'premiums.csv'
        tables.mortality = {{ file = '{TERM}/mort_table.xlsx', ignore = ['sex'], beyond = 'last' }}
        [segment.policies]
        file = '{TERM}/model_point_table.xlsx'
        [segment.policies.columns]
        policy_number = 'policy_id'
        issue_age = 'age_at_entry'
        term_years = 'policy_term'
        count = 'policy_count'
        payments_per_year = 'payment_freq'
        paying_years = 'payment_term'
        """,
    )
    # lifelib ends a policy month as its last day begins, and splits each step by that month's own length. Either
    # moves cover by a day or so. Its discount rate also jumps as each year opens, and we spread that jump over
    # the month before, where premiums may fall.
    points = pd.read_excel(TERM / "model_point_table.xlsx", index_col="policy_id")
    daily_claims = points.policy_count * points.sum_assured * highest_rate(points) / 365
    for item, name, share, daily in [
        ("premium_income", "PV Premiums", 0.005, 0),
        ("commission_outgo", "PV Commissions", 0.001, 0),
        ("death_outgo", "PV Claims", 0.001, daily_claims),
        ("expense_outgo", "PV Expenses", 0.001, points.policy_count * 60 / 365),
    ]:
        assert ((ours[item] - theirs[name]).abs() <= share * theirs[name] + 2 * daily + 1e-6).all(), item
        assert ours[item].sum() == pytest.approx(theirs[name].sum(), rel=3e-4), item
    assert -ours.net_outgo.sum() == pytest.approx(theirs["PV Net Cashflow"].sum(), rel=1e-3)


def test_the_bond_book_matches(tmp_path):
    model = modelx.read_model(BONDS)
    space, data = model.Bonds, model.Bonds.bond_data
    curve = space.riskfree_curve()
    curve.enableExtrapolation()
    bonds = [space.fixed_rate_bond(number) for number in data.index]
    # Its date is a holiday, so its prices are for the next working day.
    today = bonds[0].settlementDate()
    clean = pd.Series(space.market_values(), index=data.index)
    accrued = data.face_value / 100 * [bond.accruedAmount() for bond in bonds]
    paid = sum(flow.amount() for bond in bonds for flow in bond.cashflows() if flow.date() > today)
    risk_free = np.array([ql.CashFlows.npv(bond.cashflows(), curve, False, today, today) for bond in bonds])
    # Its curve counts years of 360 days and ours of 365.25, so ours is given its factor for each step's date.
    years = np.arange(1, 362) / 12
    discounts = [curve.discount(curve.timeFromReference(today) + term * 365.25 / 360) for term in years]
    factors = pd.DataFrame({"years": years, "discount_factor": np.array(discounts) / curve.discount(today)})
    factors.to_csv(tmp_path / "curve.csv", index=False)
    clean.rename("value").rename_axis("number").to_csv(tmp_path / "prices.csv")
    model.close()
    (tmp_path / "bond.product").write_text('include "fixed-bond"\npolicy number: integer\ntable clean(number)\n')
    # It pays every coupon yearly, whatever the column `tenor` says.
    ours = run(
        tmp_path,
        f"""date = {today.ISO()}
        step = 'monthly'
        curve.file = 'curve.csv'
        durations.effective = false
        [[segment]]
        name = 'bonds'
        side = 'asset'
        product = 'bond.product'
        market_value = 'clean(number) + accrued_interest'
        tables.clean = 'prices.csv'
        [segment.policies]
        file = '{BONDS}/bond_data.xlsx'
        columns = {{ policy_id = 'bond_id', number = 'bond_id', face = 'face_value' }}
        constants = {{ payments_per_year = 1, day_count = 'Actual/360', end_of_month_rule = false }}
        """,
    )
    positions = pd.read_parquet(tmp_path / "results/position_values.parquet").set_index(data.index)
    flows = pd.read_parquet(tmp_path / "results/cash_flows.parquet").query("item == 'net_outgo'")
    assert -flows.value.sum() == pytest.approx(paid, rel=1e-12)
    assert np.allclose(positions.price - clean, accrued, rtol=0, atol=1e-6)
    # Between two steps our forward rate is level, while its zero rate is a straight line.
    value_gap = (100 * (-ours.net_outgo - risk_free) / data.face_value).abs()
    # Its spread is added to zero rates over years of 360 days, and ours to forward rates over 365.25.
    spread_gap = (positions.spread_bp - 1e4 * data.z_spread * 365.25 / 360).abs()
    beyond_three_months = data.maturity_date > pd.Timestamp(today.ISO()) + pd.DateOffset(months=3)
    print(f"largest gaps: {value_gap.max():.4f} per 100, and {spread_gap[beyond_three_months].max():.2f} bp")
    assert (value_gap <= 0.003).all()
    assert (spread_gap[beyond_three_months] <= 1).all()


def test_the_guaranteed_annuity_matches_line_by_line(tmp_path):
    case = Path(__file__).resolve().parents[2] / "shared/benchmark/myga"
    subprocess.run([os.environ["INFORCE"], "run", case, "--out", tmp_path], check=True, stdout=subprocess.DEVNULL)
    flows = pd.read_parquet(tmp_path / "cash_flows.parquet").pivot(index="step", columns="item", values="value")
    theirs = pd.read_csv(case / "expected.csv").drop(columns="policy_id").groupby("step").sum()
    ours = flows.assign(net_cf=-flows.net_outgo)[theirs.columns]
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-7)
