from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from ratfrac.fem.arrays import frozen
from ratfrac.fem.topology import connect


@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("size", [1, 3, 6, 15, 60])
def test_random_cells_against_counting(width, size):
    rng, n = np.random.default_rng(size), 9
    for _ in range(20):
        cells = [rng.choice(n, width, replace=False).tolist() for _ in range(size)]
        found = connect(frozen(cells, np.int32), n)

        faces = [list(combinations(sorted(cell), width - 1)) for cell in cells]
        count = Counter(face for own in faces for face in own)
        assert found.boundary.tolist() == sorted(list(f) for f in count if count[f] == 1)
        for i in range(n):
            star = [index for index, cell in enumerate(cells) if i in cell]
            assert found.star[found.offsets[i] : found.offsets[i + 1]].tolist() == star
            assert np.diff(found.indptr)[i] == len({j for index in star for j in cells[index]})

        if len(set(map(frozenset, cells))) == size:
            assert found.twins is None
        else:
            first, second = found.twins
            assert first < second
            assert set(cells[first]) == set(cells[second])
        if max(count.values()) < 3:
            assert found.branch is None
        else:
            assert max(count[face] for face in faces[found.branch]) > 2
