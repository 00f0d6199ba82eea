"""Derives the coefficients in math/src: near-minimax fits in 60-digit arithmetic. Needs mpmath."""

from collections.abc import Callable

from mpmath import mp

mp.dps = 60
Function = Callable[[float], float]


def fit(name: str, function: Function, low: float, high: float, top: int, bottom: int = 0) -> None:
    """Prints P and a monic Q, highest power first, where P/Q meets `function` at Chebyshev nodes."""
    count = top + bottom + 1
    angles = [mp.pi * (k + 0.5) / count for k in range(count)]
    nodes = [(high + low) / 2 + (high - low) / 2 * mp.cos(angle) + mp.mpf("1e-9") for angle in angles]
    rows = [[x**k for k in range(top + 1)] + [-function(x) * x**k for k in range(bottom)] for x in nodes]
    solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix([function(x) * x**bottom for x in nodes])))
    p, q = solution[top::-1], [1, *solution[:top:-1]]
    grid = mp.linspace(low + mp.mpf("1e-9"), high - mp.mpf("1e-9"), 400)
    error = max(abs(mp.polyval(p, x) / mp.polyval(q, x) / function(x) - 1) for x in grid)
    print(f"{name}: relative error {float(error):.1e}\n  P = {[float(c) for c in p]}")
    if bottom:
        print(f"  Q = {[float(c) for c in q[1:]]}")


def atanh_tail(z: float) -> float:
    s = mp.sqrt(z)
    return (2 * mp.atanh(s) - 2 * s - 2 * s**3 / 3) / s**5


def monthly_rate(i: float) -> float:
    return (mp.root(1 + i, 12) - 1) / i


if __name__ == "__main__":
    fit("(e^r - 1 - r) / r^2", lambda r: (mp.exp(r) - 1 - r) / r**2, -0.3466, 0.3466, 10)
    fit("tail of 2 atanh(s) in z = s^2", atanh_tail, 0, 0.02944, 6)
    fit("monthly probability / q in u = 1/2 - q", lambda u: monthly_rate(u - 0.5), 0, 0.5, 6, 6)
    fit("monthly rate / i", monthly_rate, -0.2, 0.3, 5, 5)
    print("1 - 2^(-k/12):", [float(1 - mp.root(0.5**k, 12)) for k in range(61, -1, -1)])
