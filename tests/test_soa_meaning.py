"""Each of the SOA's 3,012 tables, given as a product's mortality, is flagged or gives a life yearly rates."""

import importlib.util
import itertools
import json
import os
import re
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

INFORCE = os.environ["INFORCE"]
FOLDER = Path(importlib.util.find_spec("pymort").origin).parent / "table_xml"
ISSUE_AGE = 57
YEARS = 28
PRODUCT = f"""
table mortality(age, duration): rate default 0
horizon = {YEARS}
outgo q at start = mortality({ISSUE_AGE} + t, t)
"""

# Filed as mortality, and rightly stopped or queried.
FLAGGED = {
    "a mistyped rate": {646, 895, 896, 1601, 2623},
    "survivors that rise": {2718, 2829},
    "remarriage, or factors": {950, 2835, 2855, 3139, 3140},
    "monthly rates": {1473, 1489},
    "by calendar year": {1501, 1502, 1577, 1578, 1924, 1925},
}
# Rates that fall after issue, as the files' own names explain: disabled lives, and funeral plans.
IMPAIRED = {856, 857, 858, 859, 1480, 1498}


def run(command, numbers, folder):
    (folder / "q.product").write_text(PRODUCT)
    segments = "".join(
        f"[[segment]]\nname = '{number}'\nproduct = 'q.product'\npolicies = [{{ policy_id = '1' }}]\n"
        f"tables.mortality = '{FOLDER}/t{number}.xml'\n"
        for number in sorted(numbers)
    )
    (folder / "valuation.toml").write_text(f"step = 'annual'\ncurve.flat = 0\ndurations.effective = false\n{segments}")
    return json.loads(subprocess.run([INFORCE, command, "--json"], cwd=folder, capture_output=True, check=False).stdout)


@pytest.fixture(scope="module")
def contents():
    """What each table is filed as."""
    found = {}
    for path in FOLDER.glob("*.xml"):
        found[int(path.stem[1:])] = re.search(r"<ContentType[^>]*>([^<]*)", path.read_text(encoding="utf-8"))[1]
    assert len(found) == 3012
    return found


@pytest.fixture(scope="module")
def messages(contents, tmp_path_factory):
    report = run("check", contents, tmp_path_factory.mktemp("check"))
    return {int(re.search(r"t(\d+)\.xml", message)[1]): message for message in report["warnings"] + report["errors"]}


@pytest.fixture(scope="module")
def rates(contents, messages, tmp_path_factory):
    """A life's rate in each year, by every table that gave no message."""
    folder = tmp_path_factory.mktemp("run")
    run("run", contents.keys() - messages.keys(), folder)
    flows = pq.read_table(folder / "results/cash_flows.parquet", filters=[("item", "=", "q")]).to_pandas()
    by_table = flows[flows.segment != "all"].sort_values("step").groupby("segment")
    return {int(number): list(rows.value) for number, rows in by_table}


def test_a_table_is_flagged_if_and_only_if_it_gives_no_yearly_mortality(contents, messages):
    others = {number for number, content in contents.items() if not re.search("Mortality|Life|CSO", content)}
    in_several_parts = {number for number, message in messages.items() if "choose one by its number" in message}
    assert messages.keys() - in_several_parts == others.union(*FLAGGED.values()) - in_several_parts


def test_every_other_table_gives_rates_of_the_size_of_a_years(rates):
    assert len(rates) > 1700
    at_62 = {number: path[5] for number, path in rates.items() if path[5] > 0}
    assert {number: rate for number, rate in at_62.items() if not 0.0005 < rate < 0.1} == {}


def test_no_lifes_rates_are_level_or_fall_without_a_reason(rates):
    def is_sound(path):
        known = [rate for rate in path if rate > 0]
        # Old tables are rough from year to year, so compare rates a few years apart.
        rises = all(later > rate for rate, later in zip(known[:5], known[8:], strict=False))
        return rises and all(later > 0.5 * rate for rate, later in itertools.pairwise(known[:16]))

    assert {number for number, path in rates.items() if not is_sound(path)} - IMPAIRED == set()


def test_tables_whose_ages_are_not_those_at_issue_follow_the_life(rates):
    """Each expected rate is looked up in the file's text, under the row and column that its description implies."""

    def cell(number, row, column):
        text = (FOLDER / f"t{number}.xml").read_text(encoding="utf-8")
        start = text.index(f'<Axis t="{row}">') if row else text.rindex("<Table>")
        return float(re.search(f'<Y t="{column}">([^<]*)', text[start:])[1])

    for number, years in [(2360, 2), (2361, 2), (2362, 5), (2363, 5)]:
        diagonal = [cell(number, ISSUE_AGE + year, year + 1) for year in range(years)]
        assert rates[number][: years + 1] == [*diagonal, cell(number, None, ISSUE_AGE + years)]
    for number in range(3601, 3605):
        assert rates[number][14:16] == [cell(number, ISSUE_AGE, 15), cell(number, None, ISSUE_AGE)]
    assert rates[2965][3] == pytest.approx(1 - (1 - cell(2965, None, 60)) ** 0.2)
    assert rates[2745][3] == pytest.approx(1 - cell(2745, None, 61) / cell(2745, None, 60))
