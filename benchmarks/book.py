"""The book of examples/benchmark: writes its input files and values them with a peer.

    book.py make DIR [--policies N] [--scenarios N] [--seed N]
    book.py value DIR [--with numpy|numba|jax|hand]

`value` prints one JSON line: the book's mean present value, the seconds spent projecting
(reading and compiling excluded) and the policy-steps per second. Needs numpy and pandas,
and the peer that is asked for.
"""

import argparse
import ctypes
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

MONTHS = 360
LAST_AGE = 120


class Book(NamedTuple):
    """Inputs as arrays: per policy, per (month, policy) and per (month, scenario)."""

    value: np.ndarray
    credited: np.ndarray
    floor: np.ndarray
    lives: np.ndarray
    death: np.ndarray
    charge: np.ndarray
    base_lapse: np.ndarray
    resets: np.ndarray
    expense: np.ndarray
    market: np.ndarray
    discount: np.ndarray


def make(folder: Path, policies: int, scenarios: int, seed: int = 1, parquet: bool = False) -> None:
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    floor = rng.choice([0.01, 0.015, 0.02, 0.03], policies)
    table = pd.DataFrame(
        {
            "policy_id": [f"P{i:07}" for i in range(1, policies + 1)],
            "sex": rng.choice(["M", "F"], policies),
            "issue_age": rng.integers(35, 76, policies),
            "months_in_force": rng.integers(0, 180, policies),
            "account_value": rng.lognormal(11, 0.8, policies).round(2),
            "credited_rate": (floor + rng.uniform(0, 0.02, policies)).round(5),
            "guaranteed_rate": floor,
            "count": rng.integers(1, 4, policies),
        }
    )
    if parquet:
        table.to_parquet(folder / "policies.parquet", index=False)
    else:
        table.to_csv(folder / "policies.csv", index=False)

    age = np.arange(LAST_AGE + 1)
    rates = {sex: np.minimum(4e-4 + b * 1.1**age, 0.9).round(6) for sex, b in [("M", 2.7e-5), ("F", 1.7e-5)]}
    pd.DataFrame({"age": age, **rates}).to_csv(folder / "mortality.csv", index=False)

    short = np.full((MONTHS, scenarios), 0.04)
    for t in range(1, MONTHS):
        shock = 0.01 * rng.standard_normal(scenarios) / np.sqrt(12)
        short[t] = short[t - 1] + 0.08 * (0.04 - short[t - 1]) / 12 + shock
    pd.DataFrame(
        {
            "scenario": np.repeat(np.arange(1, scenarios + 1), MONTHS),
            "step": np.tile(np.arange(1, MONTHS + 1), scenarios),
            "market_rate": (0.012 + 0.8 * short).T.ravel().round(8),
            "discount": np.exp(-short.cumsum(0) / 12).T.ravel().round(10),
        }
    ).to_csv(folder / "scenarios.csv", index=False)


def read(folder: Path) -> Book:
    policies = pd.read_csv(folder / "policies.csv")
    table = pd.read_csv(folder / "mortality.csv")[["M", "F"]].to_numpy()
    paths = pd.read_csv(folder / "scenarios.csv")

    def by_month(name: str) -> np.ndarray:
        return np.ascontiguousarray(paths[name].to_numpy().reshape(-1, MONTHS).T)

    def column(name: str) -> np.ndarray:
        return policies[name].to_numpy(float)

    step = np.arange(MONTHS)
    month = policies["months_in_force"].to_numpy() + step[:, None]
    year = month // 12
    age = np.minimum(policies["issue_age"].to_numpy() + year, LAST_AGE)
    mortality = table[age, (policies["sex"] == "F").to_numpy(int)]
    return Book(
        column("account_value"),
        column("credited_rate"),
        column("guaranteed_rate"),
        column("count"),
        death=1 - (1 - mortality) ** (1 / 12),
        charge=np.maximum(0.07 - 0.01 * year, 0),
        base_lapse=np.select([year < 7, year == 7], [0.04, 0.25], 0.08),
        resets=month % 12 == 0,
        expense=5 * 1.02 ** (step // 12),
        market=by_month("market_rate"),
        discount=by_month("discount"),
    )


def first_policies(book: Book, count: int) -> Book:
    """A short book, on which a peer compiles before it is timed."""
    by_policy = (array[:count] for array in book[:4])
    by_month = (np.ascontiguousarray(array[:, :count]) for array in book[4:8])
    return Book._make([*by_policy, *by_month, *book[8:]])


def project_month(xp: ModuleType, state: tuple, floor: np.ndarray, inputs: tuple) -> tuple:
    """One month on (policy, scenario) arrays of the array library `xp`."""
    value, credited, count, present_value = state
    death, charge, base_lapse, resets, expense, market, discount = inputs
    reset = xp.maximum(floor, credited + 0.6 * (market - 0.01 - credited))
    credited = xp.where(resets, reset, credited)
    gap = xp.maximum(market - credited - charge / 3, 0)
    lapse = xp.minimum(base_lapse + 400 * gap * gap, 0.5)
    value = value * xp.exp(xp.log(1 + credited) / 12)
    deaths = count * death
    surrenders = (count - deaths) * (1 - xp.exp(xp.log(1 - lapse) / 12))
    outgo = value * (deaths + surrenders * (1 - charge)) + count * expense
    return value, credited, count - deaths - surrenders, present_value + outgo * discount


def in_batches(book: Book, xp: ModuleType, run_months: Callable, size: int) -> Callable[[], float]:
    def total() -> float:
        result = 0.0
        for first in range(0, len(book.value), size):
            rows = slice(first, first + size)
            zero = np.zeros((len(book.value[rows]), book.market.shape[1]))
            state = (*(zero + a[rows, None] for a in (book.value, book.credited, book.lives)), zero)
            monthly = tuple(a[:, rows, None] for a in (book.death, book.charge, book.base_lapse, book.resets))
            inputs = (*monthly, book.expense, book.market, book.discount)
            value, _, count, present_value = run_months(state, book.floor[rows, None], inputs)
            result += float(xp.sum(present_value + value * count * book.discount[-1]))
        return result

    return total


def with_numpy(book: Book) -> Callable[[], float]:
    def run_months(state: tuple, floor: np.ndarray, inputs: tuple) -> tuple:
        for month in zip(*inputs, strict=True):
            state = project_month(np, state, floor, month)
        return state

    return in_batches(book, np, run_months, size=16)


def with_jax(book: Book) -> Callable[[], float]:
    import jax

    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def run_months(state: tuple, floor: np.ndarray, inputs: tuple) -> tuple:
        return jax.lax.scan(lambda now, month: (project_month(jax.numpy, now, floor, month), None), state, inputs)[0]

    in_batches(first_policies(book, 100), jax.numpy, run_months, size=100)()
    return in_batches(book, jax.numpy, run_months, size=100)


def with_numba(book: Book) -> Callable[[], float]:
    import numba

    @numba.njit(parallel=True, fastmath=True)
    def total(b: Book) -> float:
        result, width = 0.0, b.market.shape[1]
        for p in numba.prange(len(b.value)):
            value, count = np.full(width, b.value[p]), np.full(width, b.lives[p])
            credited = np.full(width, b.credited[p])
            growth = (1 + credited) ** (1 / 12)
            present_value = 0.0
            for t in range(MONTHS):
                market, discount, charge = b.market[t], b.discount[t], b.charge[t, p]
                if b.resets[t, p]:
                    for s in range(width):
                        credited[s] = max(b.floor[p], credited[s] + 0.6 * (market[s] - 0.01 - credited[s]))
                        growth[s] = np.exp(np.log(1 + credited[s]) / 12)
                for s in range(width):
                    gap = max(market[s] - credited[s] - charge / 3, 0.0)
                    lapse = min(b.base_lapse[t, p] + 400 * gap * gap, 0.5)
                    value[s] *= growth[s]
                    deaths = count[s] * b.death[t, p]
                    surrenders = (count[s] - deaths) * (1 - np.exp(np.log(1 - lapse) / 12))
                    outgo = value[s] * (deaths + surrenders * (1 - charge)) + count[s] * b.expense[t]
                    present_value += outgo * discount[s]
                    count[s] -= deaths + surrenders
            result += present_value + np.sum(value * count * b.discount[-1])
        return result

    total(first_policies(book, 2))
    return lambda: total(book)


def with_hand_loop(book: Book) -> Callable[[], float]:
    """hand_loop.c, compiled for this processor at the engine's width, with a share of the policies on each core."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("hand_loop.c"), f"{folder}/hand_loop.so"
        narrow = ["-mno-avx512f"] if os.environ.get("INFORCE_VECTOR") == "avx2" else []
        subprocess.run(["cc", "-O3", "-march=native", *narrow, "-shared", "-fPIC", source, "-o", library], check=True)
        compiled = ctypes.CDLL(library)
    array = np.ctypeslib.ndpointer(np.float64, flags="C")
    compiled.total.argtypes = [ctypes.c_long, ctypes.c_long, array, array, array]
    compiled.total.restype = ctypes.c_double

    scenarios, tile = book.market.shape[1], compiled.tile_lanes()
    padded = [np.pad(series, ((0, 0), (0, -scenarios % tile))) for series in (book.market, book.discount)]
    tiles = np.ascontiguousarray(np.stack(padded).reshape(2, MONTHS, -1, tile).transpose(2, 1, 0, 3))
    start = np.stack([book.value, book.credited, book.floor, book.lives], axis=1)
    expense = np.broadcast_to(book.expense[:, None], book.death.shape)
    columns = [book.death, book.charge / 3, 1 - book.charge, book.base_lapse, book.resets, expense]
    months = np.ascontiguousarray(np.stack(columns).transpose(2, 1, 0))

    def share(first: int) -> float:
        rows = slice(first, first + 50)
        return compiled.total(len(start[rows]), len(tiles), start[rows], months[rows], tiles)

    def total() -> float:
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            return sum(pool.map(share, range(0, len(start), 50)))

    return total


PEERS = {"numpy": with_numpy, "numba": with_numba, "jax": with_jax, "hand": with_hand_loop}


def value(folder: Path, peer: str) -> dict[str, float]:
    book = read(folder)
    total = PEERS[peer](book)
    start = time.perf_counter()
    result = total()
    seconds = time.perf_counter() - start
    steps = len(book.value) * book.market.size
    return {"present_value": result / book.market.shape[1], "seconds": seconds, "steps_per_second": steps / seconds}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["make", "value"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--policies", type=int, default=10_000)
    parser.add_argument("--scenarios", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--with", dest="peer", choices=PEERS, default="numpy")
    args = parser.parse_args()
    if args.action == "make":
        make(args.folder, args.policies, args.scenarios, args.seed)
    else:
        print(json.dumps(value(args.folder, args.peer)))
