"""What a notebook or a terminal shows: a run's progress, and its results."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any

import pyarrow as pa

_ROWS_SHOWN = 20
_HEADLINES = {
    "rsa": ("Required spread on assets", "assets rsa_bp std_error_bp"),
    "duration": ("Duration", "present_value effective_duration effective_convexity"),
    "cfog": ("Cost of options and guarantees", "deterministic_value stochastic_value cfog std_error"),
    "funds": ("Funds", "assets liability profits leakage"),
    "capital": ("Capital", "value"),
}
_LABELS = ["segment", "fund", "regime", "variant", "shock", "basis", "risk"]


@contextmanager
def progress_shown() -> Iterator[Callable[[str], None] | None]:
    """A function that shows a line such as "40%, 8 of 20 tasks", where anyone is there to see it."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        handle = sys.modules["IPython.display"].display({"text/plain": "Reading the inputs"}, raw=True, display_id=True)

        def show(line: str) -> None:
            bar = f'<progress max="100" value="{escape(line.partition("%")[0])}"></progress> {escape(line)}'
            handle.update({"text/plain": line, "text/html": bar}, raw=True)

        try:
            yield show
        finally:
            handle.update({"text/plain": ""}, raw=True)
    elif sys.stderr and sys.stderr.isatty():
        try:
            yield lambda line: print(f"\r{line:70}", end="", file=sys.stderr, flush=True)
        finally:
            print(f"\r{'':70}\r", end="", file=sys.stderr)
    else:
        yield None


def results_html(tables: Mapping[str, pa.Table], manifest: Mapping[str, Any]) -> str:
    """The warnings, the first rows of the headline tables, and the names of all."""
    scenarios = f"{manifest['scenarios']:,} scenarios" if manifest.get("scenarios") else "deterministic"
    segments = manifest.get("edits", {}).get("segments")
    facts = [manifest.get("date"), scenarios, segments and f"only {' and '.join(segments)}"]
    parts = [f"<h3>{escape(manifest.get('title') or 'Results')}</h3><p>{escape(', '.join(filter(None, facts)))}</p>"]
    parts += [f"<pre>Warning: {escape(warning)}</pre>" for warning in manifest.get("warnings", [])]
    for name, (title, figures) in _HEADLINES.items():
        if name in tables and len(table := tables[name]) > 0:
            shown = table.select([column for column in _LABELS + figures.split() if column in table.column_names])
            more = f" (the first {_ROWS_SHOWN} of {len(table):,} rows)" if len(table) > _ROWS_SHOWN else ""
            parts.append(f"<h4>{title}{more}</h4>{_table_html(shown.slice(0, _ROWS_SHOWN))}")
    parts.append(f"<p>Tables: {escape(', '.join(tables))}</p>")
    # These classes keep Jupyter from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table_html(table: pa.Table) -> str:
    def cell(value: object) -> str:
        return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else escape(str(value))

    head = "".join(f"<th>{escape(name)}</th>" for name in table.column_names)
    rows = ("".join(f"<td>{cell(value)}</td>" for value in row.values()) for row in table.to_pylist())
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
