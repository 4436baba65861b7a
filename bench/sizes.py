"""How large the problems are."""

from typing import NamedTuple


class Size(NamedTuple):
    """`h` gives the edge length by dimension and grade. In 2D, large is ten times small."""

    h: dict[tuple[int, str], float]
    rounds: int  # for ratfrac, the unit and GAMG; a slower peer gets one
    grid: int  # points a side of the plain matrix
    triad: int  # entries a vector in the bandwidth test
    factor_seconds: float  # how long SuperLU may take over one shift


SIZES = {
    "quick": Size(
        h={
            (2, "large"): 0.0075,
            (2, "medium"): 0.0085,
            (2, "small"): 0.024,
            (3, "large"): 0.085,
            (3, "small"): 0.15,
        },
        rounds=1,
        grid=40,
        triad=2**21,
        factor_seconds=20,
    ),
    "full": Size(
        h={
            (2, "large"): 0.00095,
            (2, "medium"): 0.0019,
            (2, "small"): 0.003,
            (3, "large"): 0.0225,
            (3, "small"): 0.04,
        },
        rounds=3,
        grid=200,
        triad=2**25,
        factor_seconds=20,
    ),
}
