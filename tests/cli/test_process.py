"""What only a real process shows."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

SOLVE = "solve quarter-disk --h 0.025 --c 5 --g 1 --alpha 0.5"

# One call into compiled code that would last for hours, with a draft half written.
STUCK = """
import hashlib, sys
import numpy
from ratfrac.cli import main

def stuck(file, **arrays):
    file.write(b"half")
    print("stuck", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 4096)

numpy.savez = stuck
sys.exit(main())
"""

MODULES = """
import sys
from ratfrac.cli import main

assert main() == 0
print(*sys.modules)
"""


def start(*words, **settings):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, *words], text=True, **pipes | settings)


def test_a_plain_solve_imports_nothing_heavy():
    with start("-c", MODULES, *SOLVE.split()) as process:
        modules = set(process.communicate()[0].splitlines()[-1].split())
    assert "ratfrac.cli.solve" in modules
    heavy = {"rich", "meshio", "matplotlib", "pyamg", "baryrat", "scipy.optimize", "scipy.io"}
    unused = {
        "ratfrac.cli.compare",
        "ratfrac.io.pictures",
        "ratfrac.io.results",
        "ratfrac.io.values",
    }
    assert not modules & (heavy | unused)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_compiled_code_and_leaves_the_earlier_file(tmp_path):
    (tmp_path / "u.npz").write_text("earlier")
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with start("-c", heed + STUCK, *SOLVE.split(), "-o", str(tmp_path / "u.npz")) as process:
        try:
            assert process.stdout.readline() == "stuck\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.2)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert process.returncode == 130
    assert err.endswith("ratfrac: interrupted\n")
    assert "Traceback" not in err
    assert [(file.name, file.read_text()) for file in Path(tmp_path).iterdir()] == [
        ("u.npz", "earlier")
    ]


def test_a_broken_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    with start("-m", "ratfrac", "--help", stdout=writing) as process:
        os.close(writing)
        assert process.communicate()[1] == ""
    assert process.returncode == 0
