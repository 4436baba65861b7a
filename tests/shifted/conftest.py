import numpy as np
import pytest

import ratfrac as rf
from tests.reference import matrices


@pytest.fixture(scope="session")
def elliptic():
    """An operator, with its dense matrices in the caller's numbering."""
    A, B, _ = matrices(rf.gallery.disk(0.25), c=1.0)
    return rf.Pencil(A, B), A.toarray(), B.toarray()


@pytest.fixture
def rng():
    return np.random.default_rng(0)
