"""report.html in a real browser, and the exports in real readers."""

import csv
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import openpyxl
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent
VALUATIONS = sorted(ROOT.glob("examples/*/valuation.toml"))
NAMES = ["<script>alert(1)</script>", "=1+1", "台灣壽險"]

# Lists every chart label that leaves its chart or covers another, and every chart without axis titles.
CHART_FAULTS = """() => [...document.querySelectorAll('figure')].flatMap(figure => {
    const frame = figure.querySelector('svg').getBoundingClientRect();
    const labels = [...figure.querySelectorAll('text')]
        .map(node => ({text: node.textContent.trim(), box: node.getBoundingClientRect()}))
        .filter(label => label.text);
    const faults = labels.some(({text}) => /\\(.+\\)$/.test(text)) ? [] : ['no unit'];
    labels.forEach(({text, box}, index) => {
        if (box.left < frame.left - 1 || box.right > frame.right + 1 ||
            box.top < frame.top - 1 || box.bottom > frame.bottom + 1) faults.push(`${text} is clipped`);
        for (const other of labels.slice(index + 1)) {
            const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
            const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
            if (across > 0 && down > 1) faults.push(`${text} covers ${other.text}`);
        }
    });
    return faults.map(fault => `${figure.querySelector('figcaption').textContent}: ${fault}`);
})"""


def inforce(*arguments):
    subprocess.run([os.environ["INFORCE"], *arguments], check=True)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "install Debian's chromium package"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def open_report(browser, folder):
    """Opens the page, and checks that it is quiet, self-contained and legible."""
    page = browser.new_page(viewport={"width": 964, "height": 1000})
    complaints, requests = [], []
    for event in ["console", "pageerror", "dialog"]:
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    address = (folder / "report.html").as_uri()
    page.goto(address)
    assert complaints == []
    assert requests == [address]
    assert page.evaluate(CHART_FAULTS) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 964
    return page


@pytest.mark.parametrize("valuation", VALUATIONS, ids=lambda path: path.parent.name)
def test_each_examples_report_is_clean_and_shows_the_tables_figures(browser, valuation, tmp_path):
    count = tomllib.loads(valuation.read_text()).get("scenarios", {}).get("count", 0)
    inforce("run", valuation, "--out", tmp_path, *(["--scenarios", "128"] if count > 128 else []))
    page = open_report(browser, tmp_path)
    figures = page.evaluate(
        "[...document.querySelectorAll('[data-source]')].map(node => [node.dataset.source, node.textContent])"
    )
    page.close()
    tables = {name: pq.read_table(tmp_path / f"{name}.parquet") for name in {at.split()[0] for at, _ in figures}}
    assert {"duration", "present_values"} <= tables.keys()
    for source, text in figures:
        table, row, column = source.split()
        digits = text.strip("± %").replace(",", "")
        stored = tables[table][column][int(row)].as_py() * (100 if text.endswith("%") else 1)
        half_a_digit = 0.5001 * 10 ** -len(digits.partition(".")[2])
        assert float(digits) == pytest.approx(stored, abs=half_a_digit, rel=1e-15), source


@pytest.fixture(scope="module")
def awkward_names(tmp_path_factory):
    """A run whose segments, policies, groups, shocks and variants all bear the awkward names."""
    folder = tmp_path_factory.mktemp("names")
    (folder / "claim.product").write_text(
        "policy amount: number\nassume scale = 1\nhorizon = 3\noutgo claim at end = scale * amount\n"
    )
    (folder / "book.csv").write_text("policy_id,plan,amount\n" + "".join(f"{n},{n},100\n" for n in NAMES))
    valuation = f"title = '{NAMES[0]}'\nstep = 'annual'\ncurve = {{ flat = 0.03 }}\n"
    for size, name in enumerate(NAMES, 1):
        valuation += f"""
            [[segment]]
            name = '{name}'
            product = 'claim.product'
            policies = 'book.csv'
            assets = 800
            durations_by = ['plan']
            [[shock]]
            name = '{name}'
            tenor_bp = {{ 1 = 0, 3 = {size}0 }}
            [[variant]]
            name = '{name}'
            assume = {{ scale = 1.0{size} }}
        """
    (folder / "valuation.toml").write_text(valuation)
    inforce("run", folder / "valuation.toml", "--out", folder / "out")
    inforce("report", folder / "out", "--xlsx", folder / "out.xlsx", "--csv", folder / "csv")
    return folder


def test_names_are_text_on_the_page(browser, awkward_names):
    page = open_report(browser, awkward_names / "out")
    assert page.locator("script").count() == 0
    assert page.title() == NAMES[0]
    for selector in ["td", "svg text"]:
        assert set(NAMES) <= {text.strip() for text in page.locator(selector).all_text_contents()}


def test_names_are_text_in_the_workbook(awkward_names):
    workbook = openpyxl.load_workbook(awkward_names / "out.xlsx")
    assert {path.stem for path in (awkward_names / "out").glob("*.parquet")} == set(workbook.sheetnames)
    assert all(cell.data_type != "f" for sheet in workbook for row in sheet for cell in row)
    header, *rows = workbook["policy_values"].values
    stored = pq.read_table(awkward_names / "out/policy_values.parquet").to_pylist()
    assert [dict(zip(header, row, strict=True)) for row in rows] == stored
    assert {row["segment"] for row in stored} == {row["policy_id"] for row in stored} == set(NAMES)


def test_names_are_no_formulas_in_csv(awkward_names):
    with (awkward_names / "csv/policy_values.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for column in ["segment", "policy_id"]:
        assert {row[column] for row in rows} == {NAMES[0], "'=1+1", NAMES[2]}
