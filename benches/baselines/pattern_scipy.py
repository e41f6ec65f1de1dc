"""The models of benches/models as a modeller would write them with SciPy's BDF.

Usage: python pattern_scipy.py turing|chemotaxis RTOL > series.csv
"""

import sys

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags

is_turing, rtol = sys.argv[1] == "turing", float(sys.argv[2])
x = np.linspace(0, 40, 401)
h = x[1]
lengths = np.convolve(np.diff(x), [0.5, 0.5])


def gain(flux: np.ndarray) -> np.ndarray:
    """What a flux between nodes brings to each node, with closed ends."""
    return np.asarray(-np.diff(flux, prepend=0, append=0) / lengths)


def rhs(_t: float, y: np.ndarray) -> np.ndarray:
    a, b = y.reshape(-1, 2).T
    da, db = np.diff(a) / h, np.diff(b) / h
    if is_turing:
        rates = gain(-da) + 0.1 - a + a * a * b, gain(-20 * db) + 0.9 - a * a * b
    else:
        migration = -0.1 * da + (a[1:] + a[:-1]) / 2 * db
        rates = gain(migration) + 0.3 * a * (1 - a), gain(-db) + a - b
    return np.column_stack(rates).ravel()


start = np.column_stack(
    (1 + 0.1 * np.exp(-(x**2)), np.full_like(x, 0.9 if is_turing else 1))
).ravel()
band = diags([1.0] * 7, range(-3, 4), (start.size, start.size)).tocsr()
solution = solve_ivp(
    rhs,
    (0, 200),
    start,
    "BDF",
    t_eval=np.arange(201),
    rtol=rtol,
    atol=0.1 * rtol,
    jac_sparsity=band,
)
assert solution.success, solution.message
print("t,middle")
for t, middle in zip(solution.t, solution.y[400]):
    print(f"{t:g},{middle:.10g}")
