"""A Lorenz scan with SciPy's solve_ivp, a member at a time. Usage: scipy_lorenz.py METHOD MEMBERS END TOLERANCE"""
import json
import sys
import time

import numpy as np
from scipy.integrate import solve_ivp

method, members, end, tolerance = sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4])


def lorenz(_, state, rho):
    x, y, z = state
    return 10 * (y - x), x * (rho - z) - y, x * y - 8 / 3 * z


started = time.perf_counter()
answer = [
    solve_ivp(lorenz, (0, end), (1, 0, 0), method, args=(rho,), rtol=tolerance, atol=tolerance).y[0, -1]
    for rho in np.linspace(0, 21, members)
]
print(json.dumps({"seconds": time.perf_counter() - started, "answer": answer}))
