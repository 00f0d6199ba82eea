"""lifelib's term and savings books: in lifelib itself, and repeated many times over for the engine."""

import time
from pathlib import Path

import lifelib
import modelx
import pandas as pd
from process import ROOT

LIBRARIES = Path(lifelib.__file__).parent / "libraries"
MODELS = {"term": "basiclife/BasicTerm_ME", "savings": "savings/CashValue_ME"}
POLICY_FILES = {"term": "model_point_table.xlsx", "savings": "model_point_10000.xlsx"}
DATA = ROOT.parent / "shared/data/lifelib"


def policies_per_second(book: str) -> float:
    """lifelib's own rate on its 10,000 model points, once the model and its workbooks are loaded."""
    model = modelx.read_model(LIBRARIES / MODELS[book])
    projection = model.Projection
    if book == "savings":
        projection.model_point_table = projection.model_point_10000
    start = time.perf_counter()
    policies = len(projection.result_pv())
    seconds = time.perf_counter() - start
    model.close()
    return policies / seconds


def write_repeated(book: str, folder: Path, times: int) -> tuple[Path, float]:
    """The valuation of the book repeated, from Parquet, and lifelib's present value of its net cash flow."""
    workbook = DATA / book / POLICY_FILES[book]
    policies = pd.concat([pd.read_excel(workbook)] * times, ignore_index=True)
    policies[policies.columns[0]] = policies.index + 1
    folder.mkdir()
    policies.to_parquet(folder / "policies.parquet", index=False)
    text = (ROOT / f"tests/lifelib/{book}.toml").read_text().replace("../../../shared/data/lifelib", str(DATA))
    (folder / "valuation.toml").write_text(text.replace(str(workbook), "policies.parquet"))
    expected = pd.read_csv(DATA / book / "expected_present_values.csv").iloc[:, -1].sum()
    return folder / "valuation.toml", expected * times
