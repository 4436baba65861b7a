from collections import Counter
from itertools import combinations
from math import factorial

import numpy as np
import pytest

from ratfrac import InputError
from ratfrac.io.meshes import read_mesh


@pytest.fixture
def gmsh():
    """Gmsh, silent, with an empty model."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        pytest.skip(f"Gmsh cannot be loaded: {error}")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


@pytest.fixture
def save(gmsh, tmp_path):
    """Save Gmsh's mesh with the given `Mesh.*` options, and return the path."""

    def save(name="mesh.msh", **options):
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.write(str(tmp_path / name))
        return tmp_path / name

    return save


@pytest.fixture
def written(tmp_path):
    """Write text or bytes to a file, and return the path."""

    def written(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


@pytest.fixture(scope="session")
def measure():
    """The total length, area or volume of simplices, from Gram determinants."""

    def measure(mesh, simplices=None):
        corners = mesh.points[mesh.cells if simplices is None else simplices]
        edges = corners[:, 1:] - corners[:, :1]
        return np.sqrt(np.linalg.det(edges @ edges.mT)).sum() / factorial(edges.shape[1])

    return measure


@pytest.fixture(scope="session")
def skin():
    """The facets that only one cell has, by counting."""

    def skin(mesh):
        cells = np.sort(mesh.cells).tolist()
        counts = Counter(facet for cell in cells for facet in combinations(cell, len(cell) - 1))
        return np.array([facet for facet, count in counts.items() if count == 1])

    return skin


@pytest.fixture(scope="session")
def refused():
    """Check that a file is refused in one line that names it and the cause."""

    def refused(path, cause):
        with pytest.raises(InputError, match=cause) as caught:
            read_mesh(path)
        assert path.name in str(caught.value)
        assert "\n" not in str(caught.value)

    return refused


@pytest.fixture(autouse=True)
def _nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")
