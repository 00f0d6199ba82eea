"""Runs the engine and its peers side by side, and prints the figures of docs/performance.md.

    cargo build --release
    pip install -r benchmarks/requirements.txt
    python benchmarks/run.py [SECTION ...]

The engine's times are of the whole process, from reading the inputs to writing the report. A peer's are of
its projection alone. Wherever both value the same book, their answers must agree.
"""

import math
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path

import book
from process import ROOT, inforce, main, present_values, race, show, timer, value

EXAMPLE = ROOT / "examples/benchmark"


def agree(name: str, ours: float, theirs: float, tolerance: float = 1e-10) -> None:
    if not math.isclose(ours, theirs, rel_tol=tolerance):
        raise SystemExit(f"{name}: the engine has {ours!r}, the peer {theirs!r}")


@cache
def make_book(work: Path, policies: int, scenarios: int) -> Path:
    """A valuation of the benchmark book at this size. The largest policy files are Parquet."""
    folder, parquet = work / f"book-{policies}-{scenarios}", policies >= 1_000_000
    book.make(folder, policies, scenarios, parquet=parquet)
    shutil.copy(EXAMPLE / "annuity.product", folder)
    text = (EXAMPLE / "valuation.toml").read_text()
    (folder / "valuation.toml").write_text(text.replace("policies.csv", "policies.parquet") if parquet else text)
    return folder / "valuation.toml"


def peers(work: Path) -> None:
    """The benchmark book, 10,000 policies × 1,000 scenarios × 360 months, against its peers"""
    sample = make_book(work, 300, 1000).parent
    rates = {peer: book.value(sample, peer)["steps_per_second"] for peer in ("numpy", "numba", "jax")}
    for peer, rate in rates.items():
        show(f"{peer} on 300 policies", f"{rate / 1e6:.0f} million steps a second")

    valuation = make_book(work, 10_000, 1000)
    megabytes = value(valuation, repeats=1).megabytes
    answer = present_values(valuation, "stochastic")["net_outgo"]

    def seconds_of(peer: str) -> float:
        result = book.value(valuation.parent, peer)
        agree(peer, answer, result["present_value"])
        return result["seconds"]

    ours, hand = race(timer(valuation), lambda: seconds_of("hand"))
    show("inforce", f"{ours:.2f} s, {megabytes:.0f} MB, {3600 / ours:.0f} million steps a second")
    show("the hand-written loop", f"{hand:.2f} s; inforce takes {ours / hand:.2f}× the time")
    fastest = max(rates, key=lambda peer: rates[peer])
    seconds = seconds_of(fastest)
    show(fastest, f"{seconds:.2f} s; inforce is {seconds / ours:.2f}× as fast")


def reworded(work: Path) -> None:
    """The same book with other constants, names and order"""
    valuation = make_book(work, 10_000, 1000)
    other = valuation.with_name("reworded.toml")
    product = Path(__file__).resolve().with_name("reworded.product")
    other.write_text(valuation.read_text().replace("annuity.product", str(product)))
    changed, original = race(timer(other), timer(valuation))
    show("time against the original's", f"{changed / original:.2f}×")


def annuity(work: Path) -> None:
    """The deferred annuities of examples/quarter-end, unshocked, with every line kept"""
    import annuity

    folder = shutil.copytree(ROOT / "examples/quarter-end", work / "annuity")
    valuation = folder / "valuation.toml"
    first_segment = "[[segment]]".join(valuation.read_text().split("[[segment]]")[:2])
    # Under Sobol sampling, fixed items are valued on the curve, which the peer does not do.
    first_segment = first_segment.replace('sampling = "sobol"', "antithetic = true")
    valuation.write_text(f"{first_segment}\n[durations]\neffective = false\n")
    inforce("scenarios", valuation, "--out", folder / "scenarios")
    files = ["deferred-annuities.csv", "mortality.csv", "scenarios/scenarios.parquet"]

    def in_numba() -> float:
        values, seconds = annuity.value(*(folder / name for name in files))
        for item, theirs in values.items():
            agree(item, present_values(valuation, "stochastic")[item], theirs, 1e-9)
        return seconds

    ours, theirs = race(timer(valuation), in_numba, rounds=3)
    show("inforce", f"{ours:.2f} s")
    show("numba", f"{theirs:.2f} s; inforce is {theirs / ours:.2f}× as fast")


def race_on(
    folder: Path,
    make: Callable[[Path, int, int], Path],
    peer: Callable[[Path], tuple[dict[str, float], float]],
    policies: int,
    scenarios: int,
) -> None:
    valuation = make(folder, policies, scenarios)

    def in_numba() -> float:
        values, seconds = peer(folder)
        ours = present_values(valuation, "stochastic" if scenarios > 1 else "deterministic")
        for item, theirs in values.items():
            agree(item, ours[item], theirs, 1e-9)
        return seconds

    ours, theirs = race(timer(valuation), in_numba, rounds=3)
    show(
        f"{folder.name}, {policies:,} policies × {scenarios}", f"{ours:.2f} s; inforce is {theirs / ours:.2f}× as fast"
    )


def guarantees(work: Path) -> None:
    """The variable and indexed annuities against Numba, on scenarios and on one"""
    import indexed_annuity
    import variable_annuity

    for size in [(1000, 512), (100_000, 1)]:
        race_on(work / "variable", variable_annuity.make, variable_annuity.value, *size)
        race_on(work / "indexed", indexed_annuity.make, indexed_annuity.value, *size)


def lifelib(work: Path) -> None:
    """lifelib's books repeated to 1,000,000 policies, on one scenario"""
    import lifelib_books

    # What lifelib calls the savings book's net cash flow is its profit.
    for name, basis, item, sign in [("term", "deterministic", "net_outgo", -1), ("savings", "stochastic", "profit", 1)]:
        valuation, expected = lifelib_books.write_repeated(name, work / name, 100)
        ours = value(valuation, repeats=1)
        agree(name, sign * present_values(valuation, basis)[item], expected, 1e-8)
        rate = lifelib_books.policies_per_second(name)
        show(f"{name}: inforce", f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB")
        show(f"{name}: lifelib", f"{rate:.0f} policies a second; inforce is {1e6 / ours.seconds / rate:.0f}× as fast")


def scaling(work: Path) -> None:
    """The benchmark book against a tenth of it, and on threads and workers"""
    valuation = make_book(work, 10_000, 1000)
    tenths = [timer(make_book(work, *size), "--threads", 2) for size in [(1000, 1000), (10_000, 100)]]
    ways: list[list[object]] = [["--threads", 2], ["--threads", 1], ["--workers", 2, "--threads", 1]]
    policies, scenarios, whole, one, workers = race(*tenths, *(timer(valuation, *flags) for flags in ways))
    show("ten times the policies", f"{whole / policies:.1f}× the time")
    show("ten times the scenarios", f"{whole / scenarios:.1f}× the time")
    show("two threads against one", f"{one / whole:.2f}× as fast")
    show("two one-thread gRPC workers against two threads", f"{workers / whole:.2f}× the time")


def memory(work: Path) -> None:
    """Very large books"""
    for policies, scenarios in [(1_000_000, 100), (10_000_000, 1)]:
        ours = value(make_book(work, policies, scenarios), repeats=1)
        show(f"{policies:,} policies × {scenarios}", f"{ours.megabytes:.0f} MB, {ours.seconds:.0f} s")


def latency(work: Path) -> None:
    """One deferred annuity on the deterministic scenario"""
    folder = shutil.copytree(ROOT / "examples/quarter-end", work / "latency")
    policies = folder / "deferred-annuities.csv"
    policies.write_text("".join(policies.read_text().splitlines(keepends=True)[:2]))
    valuation = folder / "valuation.toml"
    start, rest = valuation.read_text().split("[scenarios]")
    valuation.write_text(start + "[[segment]]".join(rest[rest.index("[tables]") :].split("[[segment]]")[:2]))
    times = sorted(1000 * value(valuation, repeats=1).seconds for _ in range(401))
    show("a whole run, report included: the best of 401, and the median", f"{times[0]:.0f} ms, {times[200]:.0f} ms")


if __name__ == "__main__":
    main(__doc__, [peers, reworded, annuity, guarantees, lifelib, scaling, memory, latency])
