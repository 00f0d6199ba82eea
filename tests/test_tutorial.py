"""Follows docs/tutorial.md: saves each file that it shows and runs each command."""

import os
import re
import subprocess
from pathlib import Path

import duckdb

TUTORIAL = (Path(__file__).parent.parent / "docs/tutorial.md").read_text()
# A file's block follows "Save it as `NAME`:" or "Add this to `NAME`:".
BLOCK = re.compile(r"(?:(as|to)\s`([\w.]+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)


def script():
    for action, name, language, text in BLOCK.findall(TUTORIAL):
        assert name or language == "sh", f"the tutorial does not say what to do with:\n{text}"
        yield f"cat {'>' if action == 'as' else '>>'} {name} <<'END'\n{text}END\n" if name else text


def test_the_tutorial_works_as_written(tmp_path):
    (tmp_path / "inforce").symlink_to(Path(os.environ["INFORCE"]).resolve())
    environment = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-exc", "".join(script())], cwd=tmp_path, env=environment, check=True, timeout=600)

    after = tmp_path / "my-book/after"
    ids = duckdb.sql(f"select distinct policy_id from '{after}/policy_values.parquet' order by 1").fetchall()
    assert ids == [("000101",), ("000102",), ("000104",)]
    rsa = duckdb.sql(f"select assets, marginal_bp from '{after}/rsa.parquet' where variant = 'adjusted'")
    assets, marginal_bp = rsa.fetchall()[0]
    assert assets == 125_400 + 80_250.5 + 240_000
    assert marginal_bp < 0

    funds = tmp_path / "my-book/with-fund/funds.parquet"
    query = f"select variant, liability_duration from '{funds}' where basis = 'stochastic'"
    durations = dict(duckdb.sql(query).fetchall())
    assert durations["declared"] > durations["base"]
