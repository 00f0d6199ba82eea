"""Every table that pymort ships, and files past the limits under a memory cap."""

import csv
import importlib.util
import io
import os
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

INFORCE = os.environ["INFORCE"]
MEMORY_CAP_KIB = 1_000_000_000 // 1024


def rates_in(path):
    """Each rate with its table's number and its keys, by Python's own XML parser."""
    for number, table in enumerate(ElementTree.parse(path).iter("Table"), start=1):
        for row in table.find("Values"):
            outer = [int(row.get("t"))] if row.get("t") else []
            for cell in row.iter("Y"):
                if cell.text and cell.text.strip():
                    yield number, {*outer, int(cell.get("t"))}, float(cell.text)


def is_listed_as_written(path):
    listing = subprocess.run([INFORCE, "inspect", path, "--csv"], capture_output=True, text=True, check=True)
    header, *rows = csv.reader(io.StringIO(listing.stdout))
    return header[-1] == "value" and all(
        (int(row[0]), float(row[-1])) == (number, rate) and keys <= {int(key) for key in row[1:-1] if key}
        for row, (number, keys, rate) in zip(rows, rates_in(path), strict=True)
    )


def test_every_rate_of_pymorts_3012_tables_is_read():
    package = Path(importlib.util.find_spec("pymort").origin).parent
    files = sorted(package.glob("table_xml/*.xml"))
    assert len(files) == 3012
    with ThreadPoolExecutor(2) as pool:
        verdicts = list(pool.map(is_listed_as_written, files))
    assert [path.name for path, is_right in zip(files, verdicts, strict=True) if not is_right] == []


def repeated(path, start, piece, count):
    with path.open("wb") as file:
        file.write(start)
        for _ in range(count):
            file.write(piece)


def workbook(path, rows, count):
    """A workbook whose one sheet is `rows`, repeated."""
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part, kind, target in [
            ("_rels/.rels", "officeDocument", "xl/workbook.xml"),
            ("xl/_rels/workbook.xml.rels", "worksheet", "worksheets/sheet1.xml"),
        ]:
            link = f'<Relationship Id="r" Type="{links}/{kind}" Target="{target}"/>'
            archive.writestr(part, f"<Relationships>{link}</Relationships>")
        sheets = '<sheets><sheet name="S" sheetId="1" r:id="r"/></sheets>'
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{links}">{sheets}</workbook>')
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(b"<worksheet><sheetData>")
            for _ in range(count):
                sheet.write(rows)
            sheet.write(b"</sheetData></worksheet>")


def long_parquet(path):
    rows = pa.table({"x": pa.nulls(1_000_000, pa.int8())})
    with pq.ParquetWriter(path, rows.schema) as writer:
        for _ in range(101):
            writer.write_table(rows)


MILLION = 1_000_000
FAR_CELLS = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (row, row) for row in range(1, 5000))
PAST_A_LIMIT = {
    "rows in a file": lambda path: repeated(path, b"x\n", b"1\n" * MILLION, 101),
    "100000000 rows": long_parquet,
    "columns": lambda path: repeated(path, b"x", b"," * MILLION, 50),
    "bytes in a cell": lambda path: workbook(path, b"a" * MILLION, 50),
    "bytes in a row": lambda path: repeated(path, b'x\n"', b"a" * MILLION, 50),
    "levels of XML nesting": lambda path: repeated(path, b"<XTbML>", b"<a>" * MILLION, 5),
    "SOA or EIOPA file": lambda path: repeated(path, b"<XTbML>", b" " * MILLION, 40),
    "bytes in an expanded workbook": lambda path: workbook(path, b"<row/>" * MILLION, 180),
    "cells in a sheet": lambda path: workbook(path, FAR_CELLS, 1),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_by_name_within_one_gigabyte(limit, tmp_path):
    path = tmp_path / "input"
    PAST_A_LIMIT[limit](path)
    capped = ["sh", "-c", f'ulimit -v {MEMORY_CAP_KIB} && exec "$@"', "sh", INFORCE, "inspect", path]
    refusal = subprocess.run(capped, capture_output=True, text=True, timeout=60, check=False)
    path.unlink()
    assert refusal.returncode == 2, refusal.stderr
    assert "past the limit" in refusal.stderr
    assert limit in refusal.stderr
