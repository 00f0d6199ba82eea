"""Run by test_install.py, with the wheel's Python, in a small copy of the quarter-end example."""

import datetime
import subprocess
import warnings
from pathlib import Path

import inforce
import numpy
import pandas
import polars
import pyarrow.csv
import pytest

warnings.simplefilter("error", UserWarning)
SEGMENT, POLICIES = "deferred-annuities", Path("deferred-annuities.csv")


def assert_same(first, second):
    assert first.keys() == second.keys()
    assert [name for name in first if not first[name].equals(second[name])] == []


def run(**keywords):
    return inforce.run(".", scenarios=16, **keywords)


policies = pandas.read_csv(POLICIES).query("issue_age >= 60")
mortality = pandas.read_csv("mortality.csv", index_col="age") * 0.5
overrides = {"scenarios.rates.volatility": numpy.float32(0.012), "durations.key_rates": numpy.array([2, 10])}
given = run(policies={SEGMENT: policies}, tables={"mortality": mortality}, overrides=overrides, out="n/{date}")
subprocess.run([inforce.program(), "verify", "n/2024-03-28"], check=True)
assert not given["rsa"].equals(run()["rsa"])

policies.to_csv(POLICIES, index=False)
mortality.to_csv("mortality.csv")
valuation = Path("valuation.toml")
valuation.write_text(valuation.read_text().replace("= 0.01\n", "= 0.012\n") + "[durations]\nkey_rates = [2, 10]\n")
assert_same(given, run())
indexed = [policies.set_index("policy_id", drop=drop, append=drop) for drop in [True, False]]
for frame in [polars.read_csv(POLICIES), pyarrow.csv.read_csv(POLICIES), *indexed]:
    assert_same(given, run(policies={SEGMENT: frame}))
assert_same(given, run(date=pandas.Timestamp("2024-03-28")))
assert_same(given, run(overrides={"date": datetime.date(2024, 3, 28)}))
assert set(run(shocks=[], segments=SEGMENT)["rsa"]["shock"].to_pylist()) == {"base"}

policy = policies.policy_id.iloc[0]
steps = inforce.explain(".", policy, scenarios=16)
[value] = given["policy_values"].to_pandas().query(
    "policy_id == @policy and shock == 'base' and basis == 'deterministic' and item == 'net_outgo'"
).value
assert steps["step"].to_pylist()[:2] == [1, 2]
assert sum(steps["pv(net_outgo)"].to_pylist()) == pytest.approx(value, rel=1e-12)

with pytest.raises(inforce.InputError, match="account_value"):
    run(policies={SEGMENT: policies.assign(account_value=numpy.nan)})
for ticks in [pandas.Timedelta(days=3), pandas.Period("2024-01")]:
    with pytest.raises(inforce.InputError, match="account_value.*a timedelta or a period"):
        run(policies={SEGMENT: policies.assign(account_value=ticks)})
with pytest.raises(inforce.InputError, match="drop or convert"):
    run(policies={SEGMENT: policies.assign(note=[1, *"a" * (len(policies) - 1)])})
with pytest.raises(inforce.InputError, match="no segment is named"):
    run(policies={"deferred": policies})
with pytest.raises(inforce.InputError, match="needs `out`"):
    run(flags=["--slurm=2"])
for mistake in [{"policies": policies}, {"overide": {}}, {"overrides": {"assume.x": None}}]:
    with pytest.raises(TypeError):
        run(**mistake)
