import subprocess
import sys

import pytest

# None in sys.modules makes an import fail, whether or not the package is installed.
SCRIPT = """
import sys
sys.modules[{missing!r}] = None
import ratfrac
assert ratfrac.solve([[4.0]], [1.0], 0.5).x.round(6) == 0.5
try:
    import ratfrac.petsc
except ImportError as error:
    print(error)
"""


@pytest.mark.parametrize("missing", ["mpi4py", "petsc4py"])
def test_without_petsc_the_rest_works_and_the_import_says_what_to_install(missing):
    command = [sys.executable, "-c", SCRIPT.format(missing=missing)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "pip install dolfinx-solver-real mpi4py mpich" in done.stdout
