"""The figures that the paper prints, from printed.toml."""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Case(NamedTuple):
    """A place in Table 1 or 2."""

    table: int
    method: str
    c0: int
    alpha: float
    M: int


class Errors(NamedTuple):
    """Relative errors in L∞ and L² of the domain."""

    e_inf: float
    e_2: float


class Caption(NamedTuple):
    """What the paper says of one solution in a figure."""

    figure: int
    mesh: str
    c0: int
    alpha: float
    min: str
    max: str
    misprinted_min: bool = False


_DATA = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))

SIZES: list[int] = _DATA["M"]
MESHES: dict[str, dict[str, int]] = _DATA["meshes"]
LOWEST_EIGENVALUES = {int(c0): float(value) for c0, value in _DATA["lowest_eigenvalue"].items()}
CAPTIONS = [Caption(int(n), **panel) for n, panels in _DATA["figures"].items() for panel in panels]
ERRORS = {
    Case(column["table"], column["method"], column["c0"], column["alpha"], M): Errors(e_inf, e_2)
    for column in _DATA["columns"]
    for M, e_inf, e_2 in zip(SIZES, column["e_inf"], column["e_2"], strict=True)
}
