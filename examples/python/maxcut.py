"""Model a problem in CVXPY, solve it with sdpsolve, and read the solution with NumPy.

With sdpsolve on the PATH:

    pip install -r requirements.txt
    python maxcut.py
"""

import json
import subprocess
import tempfile
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.io
import scipy.sparse


def unpack_triangle(n):
    """Return the map from CVXPY's scaled triangle of a symmetric matrix to all its entries."""
    i, j = np.triu_indices(n)
    weights = np.tile(np.where(i == j, 0.5, np.sqrt(0.5)), 2)
    places = np.concatenate([i * n + j, j * n + i]), np.tile(np.arange(len(i)), 2)
    return scipy.sparse.coo_array((weights, places), shape=(n * n, len(i)))


def write_sedumi(problem, path):
    """Write a problem with a linear objective as SeDuMi's dual, whose y is CVXPY's x."""
    data, _, _ = problem.get_problem_data(cp.SCS, solver_opts={"use_quad_obj": False})
    cones = data["dims"]
    scalars = scipy.sparse.eye_array(cones.zero + cones.nonneg + sum(cones.soc))
    unpack = scipy.sparse.block_diag([scalars, *map(unpack_triangle, cones.psd)], "csr")
    if unpack.shape[1] != len(data["b"]):
        raise ValueError("sdpsolve has no exponential or power cones")
    K = {"f": cones.zero, "l": cones.nonneg, "q": cones.soc, "s": cones.psd}
    At, c = unpack @ data["A"], unpack @ data["b"]
    scipy.io.savemat(path, {"At": At, "b": -data["c"], "c": c, "K": K})


# The bound of Goemans and Williamson on the largest cut of a cycle.
n = 21
step = np.roll(np.eye(n), 1, axis=0)
laplacian = 2 * np.eye(n) - step - step.T
u = cp.Variable(n)
problem = cp.Problem(cp.Minimize(cp.sum(u)), [cp.diag(u) >> laplacian / 4])

with tempfile.TemporaryDirectory() as folder:
    file, out = Path(folder, "maxcut.mat"), Path(folder, "result")
    write_sedumi(problem, file)
    # The exit code is 0 only for Optimal.
    subprocess.run(["sdpsolve", "solve", file, "--out", out], check=True)
    result = json.loads((out / "result.json").read_text())
    with np.load(out / "solution.npz") as solution:
        # X = F @ F.T is the multiplier of the matrix inequality.
        u.value, F = solution["y"], solution["block_1"]

sides = np.sign(F @ np.random.default_rng(0).standard_normal(F.shape[1]))
cut = sides @ laplacian @ sides / 4
print(f"{result['status']}: a cut of {cut:.0f}, and none above {problem.objective.value:.2f}")
