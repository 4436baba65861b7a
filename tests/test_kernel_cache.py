import os
import subprocess
import sys

CALLER = """
from ratfrac.jit import kernel
from callee import number

@kernel
def answer():
    return number()

print(answer(), len(answer.stats.cache_hits))
"""


def test_the_cache_is_used_and_survives_a_changed_callee_and_a_damaged_file(tmp_path):
    def run(number):
        callee = f"from ratfrac.jit import inline\n@inline\ndef number():\n    return {number}\n"
        (tmp_path / "callee.py").write_text(callee)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", str(tmp_path / "caller.py")]
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(2), run(2), run(21)] == ["2 0\n", "2 1\n", "21 0\n"]
    (stored,) = (tmp_path / "cache").rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:100])
    assert run(21) == "21 0\n"
