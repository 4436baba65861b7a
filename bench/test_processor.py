"""What the processor gives: threads, the width of its vectors, and memory bandwidth."""

import platform
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from llvmlite import binding

import ratfrac as rf
from bench import processes
from bench.problems import LARGE, Case

THREADS = pytest.mark.parametrize("count", [1, 2])


@numba.njit(nogil=True)
def triad(a, b, c):
    for i in range(len(a)):
        a[i] = b[i] + 3.0 * c[i]


@THREADS
@pytest.mark.parametrize("case", [LARGE, Case("steklov", 3, "large")], ids=str)
def test_threads(case, count, problem, timed, record):
    with rf.threads(count):
        result, seconds = timed(problem.solve)
    record(case, f"threads: {count}", seconds=seconds, error=problem.error(result.field))


@pytest.mark.parametrize("case", [LARGE], ids=str)
def test_without_avx512(case, problem, size, record, tmp_path):
    if platform.machine() != "x86_64":
        pytest.skip("AVX-512 belongs to x86-64")
    features = binding.get_host_cpu_features()
    if not features.get("avx512f"):
        pytest.skip("this processor has no AVX-512, so every figure is without it")
    features.update({name: False for name in features if name.startswith(("avx512", "avx10"))})
    variables = {
        "NUMBA_CPU_NAME": "x86-64",
        "NUMBA_CPU_FEATURES": features.flatten(),
        "NUMBA_CACHE_DIR": str(tmp_path / "numba"),
    }
    found = processes.fresh("solve", problem, tmp_path, variables, rounds=size.rounds + 1)
    error = problem.error(found["field"])
    record(case, "without AVX-512", seconds=found["seconds"], error=error, note="generic tuning")


@THREADS
def test_bandwidth(count, size, timed, record):
    a, b, c = (np.full((count, size.triad // count), value) for value in (0.0, 1.0, 2.0))
    with ThreadPoolExecutor(count) as pool:
        _, seconds = timed(lambda: list(pool.map(triad, a, b, c)), rounds=10)
    error, bandwidth = np.abs(a / 7 - 1).max(), 3 * a.nbytes / seconds
    record("triad", f"threads: {count}", seconds=seconds, error=error, bandwidth=bandwidth)
