#!/usr/bin/env python3
"""Writes this folder's synthetic policies and its Makeham mortality table. Needs only Python."""

import csv
import random
from collections.abc import Iterable, Mapping
from pathlib import Path

FOLDER = Path(__file__).parent
DEFERRED_ANNUITIES = 2000
PAYOUT_ANNUITIES = 500

Row = Mapping[str, object]


def write(name: str, rows: Iterable[Row]) -> None:
    listed = list(rows)
    with (FOLDER / name).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(listed[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(listed)


def mortality(age: int) -> Row:
    return {"age": age, "rate": f"{min(0.0003 + 1.1e-5 * 1.105**age, 1):.6f}"}


def deferred_annuity(number: int, draw: random.Random) -> Row:
    months_in_force = draw.randrange(180)
    # Older business carries higher guarantees.
    guaranteed_rate = draw.choice([0.02, 0.03] if months_in_force > 120 else [0.01, 0.015, 0.02])
    return {
        "policy_id": f"D{number:05}",
        "sex": draw.choice("MF"),
        "issue_age": draw.randint(45, 75),
        "months_in_force": months_in_force,
        "account_value": round(draw.lognormvariate(11.2, 0.6)),
        "credited_rate": round(max(guaranteed_rate, draw.uniform(0.024, 0.042)), 4),
        "guaranteed_rate": guaranteed_rate,
        "guarantee_years": draw.choice([1, 1, 3, 5]),
    }


def payout_annuity(number: int, draw: random.Random) -> Row:
    return {
        "policy_id": f"P{number:05}",
        "sex": draw.choice("MF"),
        "issue_age": draw.randint(62, 80),
        "months_in_force": draw.randrange(180),
        "annual_payment": round(draw.lognormvariate(9, 0.5)),
        "certain_years": draw.choice([0, 10, 10, 20]),
    }


if __name__ == "__main__":
    seeded = random.Random(2024)
    write("mortality.csv", map(mortality, range(121)))
    write("deferred-annuities.csv", (deferred_annuity(n + 1, seeded) for n in range(DEFERRED_ANNUITIES)))
    write("payout-annuities.csv", (payout_annuity(n + 1, seeded) for n in range(PAYOUT_ANNUITIES)))
