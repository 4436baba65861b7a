"""What needs a process of its own: `python -m bench.fresh TASK PROBLEM ANSWER [NAME=VALUE ...]`."""

import ast
import ctypes
import gc
import resource
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.peers.superlu import factor
from bench.problems import Problem, warm_up


def solve(path, rounds, method=None):
    """Time ratfrac, and find the peak memory before the matrices are read and after one solve."""
    warm_up()
    _forget_peak()
    idle, problem, seconds, peaks = _peak(), Problem.load(path), [], []
    for _ in range(rounds):
        start = time.perf_counter()
        result = problem.solve(method=method)
        seconds.append(time.perf_counter() - start)
        peaks.append(_peak())
    memory = {"peak": peaks[0], "growth": peaks[0] - idle}
    return {"field": result.field, "seconds": min(seconds), "shifts": result.cost.solves, **memory}


def superlu(path, shift, seconds, memory):
    """Time one shifted solve. It ends in MemoryError or SIGALRM at its limits."""
    problem = Problem.load(path)
    if sys.platform == "linux":  # Others do not enforce it.
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    signal.setitimer(signal.ITIMER_REAL, seconds)
    start = time.perf_counter()
    try:
        field = factor(problem.A + shift * problem.B).solve(problem.B @ problem.g)
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "alloc" not in str(error).lower():
            raise
        return {"out_of_memory": True}
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return {"field": field, "seconds": time.perf_counter() - start}


def _forget_peak():
    """Give freed memory back and restart the peak from here, as far as the system allows."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak():
    """Return the most bytes that have been resident."""
    if sys.platform == "linux":  # There ru_maxrss starts from the peak of the parent.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    task, given, answer, *words = sys.argv[1:]
    settings = {name: ast.literal_eval(value) for name, value in (w.split("=") for w in words)}
    np.savez(answer, **{"solve": solve, "superlu": superlu}[task](given, **settings))
