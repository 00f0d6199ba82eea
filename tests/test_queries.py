"""The output tables in DuckDB and Polars: their fixed columns, and every query in docs/queries.md."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import duckdb
import pytest

ROOT = Path(__file__).parent.parent
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/queries.md").read_text(), re.DOTALL)

# Each night's rise in yields, in percent.
NIGHTS = {"2025-01-02": 0.0, "2025-01-03": 0.25, "2025-01-06": 0.5}

# Users' scripts depend on these, in this order, after segment and variant.
FIXED_COLUMNS = {
    "rsa": "shock assets rsa_bp marginal_bp std_error_bp mean_term",
    "duration": "present_value effective_duration effective_convexity dollar_duration",
    "cfog": "shock deterministic_value stochastic_value cfog cfog_percent std_error",
    "present_values": "shock basis item value std_error",
    "cash_flows": "shock basis step item value",
    "scenario_values": "shock scenario value",
    "policy_values": "shock basis policy_id item value",
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    book = shutil.copytree(ROOT / "examples/quarter-end", folder / "book")
    heading, day = (book / "treasury.csv").read_text().splitlines()
    yields = [float(quote) for quote in day.split(",")[1:]]
    rows = [f"{night},{','.join(f'{quote + rise:.2f}' for quote in yields)}" for night, rise in NIGHTS.items()]
    (book / "treasury.csv").write_text("\n".join([heading, *rows]))
    for date in [*list(NIGHTS)[:-1], "latest"]:
        command = ["run", book, "--date", date, "--out", "nightly/night={date}", "--scenarios", "64"]
        subprocess.run([os.environ["INFORCE"], *command], check=True, cwd=folder)
    shutil.copytree(folder / f"nightly/night={max(NIGHTS)}", folder / "results")
    return folder


@pytest.fixture(autouse=True)
def in_the_runs_folder(runs, monkeypatch):
    monkeypatch.chdir(runs)


def queries(language):
    return [text for kind, text in BLOCKS if kind == language]


@pytest.mark.parametrize("table", FIXED_COLUMNS)
def test_duckdb_reads_each_table_with_its_fixed_columns(table):
    rows = duckdb.sql(f"from 'results/{table}.parquet'")
    expected = ["segment", "variant", *FIXED_COLUMNS[table].split()]
    assert rows.columns[: len(expected)] == expected
    segments = {name for (name,) in rows.select("segment").distinct().fetchall()}
    assert len(segments - {"all"}) >= 2
    assert ("all" in segments) == (table in ["rsa", "duration", "cfog"])


def test_every_column_written_is_documented():
    lines = (ROOT / "docs/outputs.md").read_text().splitlines()
    for path in Path("results").glob("*.parquet"):
        (line,) = [line for line in lines if re.match(rf"\| {path.stem}( Σ)? \|", line)]
        assert re.findall(r"`(\w+)`", line.split("|")[-2]) == duckdb.sql(f"from '{path}'").columns[2:]


@pytest.mark.parametrize("query", queries("sql"), ids=range(len(queries("sql"))))
def test_each_documented_sql_query_returns_rows(query):
    rows = duckdb.sql(query).fetchall()
    assert [str(row[0]) for row in rows] == list(NIGHTS) if "nightly" in query else rows


@pytest.mark.parametrize("script", queries("python"), ids=range(len(queries("python"))))
def test_each_documented_polars_query_returns_rows(script):
    frames = []
    exec(script, {"print": frames.append})
    assert [frame.height >= 2 for frame in frames] == [True]


def test_policies_add_up_to_their_segments():
    (query,) = [query for query in queries("sql") if "any_value" in query]
    for _, policies, total in duckdb.sql(query).fetchall():
        assert policies == pytest.approx(total, rel=1e-10)


def test_higher_yields_lower_the_payout_annuities_value_night_by_night():
    values = duckdb.sql("""
        select value from read_parquet('nightly/*/present_values.parquet', hive_partitioning = true)
        where segment = 'payout-annuities' and shock = 'base' and basis = 'deterministic' and item = 'net_outgo'
        order by night
    """).fetchall()
    assert len(values) == 3 and values[0] > values[1] > values[2]
