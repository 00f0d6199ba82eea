"""A book to value, and its Parquet files from one undisturbed process."""

import shutil

import pytest
from harness import INFORCE, ROOT, parquet_files, sh


def copy_book(folder):
    shutil.copytree(ROOT / "examples/quarter-end", folder, ignore=shutil.ignore_patterns("results"))
    valuation = folder / "valuation.toml"
    assert "count = 1024" in valuation.read_text()
    valuation.write_text(valuation.read_text().replace("count = 1024", "count = 128"))
    return folder


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    folder = copy_book(tmp_path_factory.mktemp("reference") / "book")
    sh(INFORCE, "run", cwd=folder)
    return parquet_files(folder / "results")


@pytest.fixture
def book(tmp_path, monkeypatch):
    """The working folder of the test. Its name needs quoting wherever it is passed on."""
    folder = copy_book(tmp_path / "the actuary's 100% book")
    monkeypatch.chdir(folder)
    return folder
