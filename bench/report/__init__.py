"""The report of a run: report.md, its pictures, and figures.json."""

import json

from bench.report import methods, parts, targets
from bench.report.markdown import table
from bench.sizes import SIZES

_SETTING = (
    "Unless a row says otherwise: α = ½, rtol 1e-8, k = 1, c = 5, g is 1 where x > 0.4 and 0 "
    "elsewhere, Elliptic has u = 0 on the boundary, and compiled code is cached. A time is the "
    "best of {rounds}; the slowest peers, 64 right-hand sides and first runs go once. The error "
    "of a field is relative, and is the worse of those in the operator's norm and in L² of the "
    "domain."
)
_QUICK = "**This is the quick size. The targets are meant for the full one.**"


def write(run, folder):
    """Write the files, and return the path of the report."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "figures.json").write_text(json.dumps(run, indent=1))
    path = folder / "report.md"
    path.write_text("\n\n".join(_blocks(run, folder)) + "\n", encoding="utf-8")
    return path


def _blocks(run, folder):
    yield "# ratfrac benchmarks"
    yield table(["run", run["size"]], run["machine"].items())
    if run["meshes"]:
        yield _SETTING.format(rounds=SIZES[run["size"]].rounds)
        rows = [
            [name, shape, maker, h, f"{points:,}", f"{cells:,}"]
            for name, (shape, maker, h, points, cells) in sorted(run["meshes"].items())
        ]
        yield table(["mesh", "shape", "made by", "h", "points", "cells"], rows)
    if rows := targets.rows(run["figures"]):
        yield "## Targets"
        if run["size"] == "quick":
            yield _QUICK
        yield table(["what", "measured", "target", "verdict", "from"], rows)
    if run["absent"]:
        yield "## Failed or not run"
        yield table(["benchmark", "outcome", "reason"], run["absent"])
    yield from parts.sections(run["figures"])
    yield from methods.sections(run["figures"], folder)
