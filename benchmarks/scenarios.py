"""Daily CIR and Heston scenarios, against QuantLib's Heston path generator.

Inforce is timed as a whole process: 2,500 daily steps of rates, variance and equity, with the yearly values
tested and written as Parquet. QuantLib draws Heston paths alone, by the same scheme, and keeps nothing. It has
one thread and a constant cost for each path, so it is timed on a sample.

    INFORCE=target/release/inforce python benchmarks/scenarios.py
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import QuantLib as ql  # type: ignore[import-untyped]

INFORCE = Path(os.environ["INFORCE"]).resolve()
YEARS = 10
STEPS_PER_YEAR = 250
# In the order of QuantLib's arguments.
HESTON = {
    "initial_variance": 0.065,
    "mean_reversion": 0.607,
    "long_term_variance": 0.07,
    "variance_volatility": 0.293,
    "variance_correlation": -0.757,
}
VALUATION = f"""
step = "annual"

[scenarios]
substeps = {STEPS_PER_YEAR}

[scenarios.rates]
model = "cir"
initial_rate = 0.02
mean_reversion = 0.032
long_term_rate = 0.0154
volatility = 0.038

[scenarios.equity.stock]
model = "heston"
""" + "".join(f"{key} = {value}\n" for key, value in HESTON.items())


def inforce(scenarios: int, flags: list[str]) -> tuple[float, float]:
    """The seconds and the peak megabytes of `inforce scenarios`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "valuation.toml").write_text(VALUATION)
        command = [str(INFORCE), "scenarios", f"--scenarios={scenarios}", f"--years={YEARS}", *flags]
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status != 0:
        raise SystemExit("inforce scenarios failed")
    return seconds, usage.ru_maxrss / 1024


def quantlib(paths: int) -> float:
    """The seconds that QuantLib takes to draw this many paths."""

    def flat(rate: float) -> ql.YieldTermStructureHandle:
        return ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), rate, ql.Actual365Fixed()))

    spot = ql.QuoteHandle(ql.SimpleQuote(1.0))
    scheme = ql.HestonProcess.QuadraticExponentialMartingale
    process = ql.HestonProcess(flat(0.02), flat(0.0), spot, *HESTON.values(), scheme)
    steps = YEARS * STEPS_PER_YEAR
    uniforms = ql.UniformRandomSequenceGenerator(2 * steps, ql.UniformRandomGenerator(1))
    normals = ql.GaussianRandomSequenceGenerator(uniforms)
    generator = ql.GaussianMultiPathGenerator(process, ql.TimeGrid(YEARS, steps), normals, False)
    start = time.perf_counter()
    for _ in range(paths):
        generator.next()
    return time.perf_counter() - start


def main() -> None:
    """Times both, and prints the ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=50_000)
    parser.add_argument("--peer-paths", type=int, default=5_000)
    args = parser.parse_args()
    peer = quantlib(args.peer_paths) * args.scenarios / args.peer_paths
    print(f"{args.scenarios:,} scenarios of {YEARS * STEPS_PER_YEAR:,} steps")
    print(f"QuantLib {ql.__version__}: {peer:.1f} s, scaled from {args.peer_paths:,} paths")
    for label, flags in [("all cores", []), ("one thread", ["--threads=1"])]:
        seconds, megabytes = inforce(args.scenarios, flags)
        print(f"Inforce, {label}: {seconds:.2f} s, {peer / seconds:.1f} times as fast, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
