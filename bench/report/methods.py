"""The tables and the work–precision pictures of the methods."""

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bench.report.markdown import error, number, table

_TEXT = (
    "From `rf.compare`, one run each, with the spectrum and the hierarchy ready. A cell holds "
    "seconds / shifted solves / true error. A star marks a method that reported that it fell "
    "short of the tolerance, and a dash one that refused or would take too many solves; "
    "figures.json has the reasons."
)
_MARKERS = "osD^v<>PXh*d"


def sections(figures, folder):
    """Yield a picture and a table for each problem."""
    figures = [f for f in figures if f["part"] == "methods"]
    if figures:
        yield from ("## Methods", _TEXT)
    for index, (case, own) in enumerate(_grouped(figures, "case").items(), 1):
        methods, picture = _grouped(own, "name"), f"methods-{index}.png"
        _draw(case, methods).savefig(folder / picture, dpi=110)
        headings = ["method", *(f"rtol {asked:.0e}" for asked in _grouped(own, "asked"))]
        yield f"### {case}"
        yield f"True errors are against {own[0]['reference']}."
        yield f"![Work and precision]({picture})"
        yield table(headings, [[name, *map(_cell, runs)] for name, runs in methods.items()])


def _grouped(figures, key):
    groups = {}
    for figure in figures:
        groups.setdefault(figure[key], []).append(figure)
    return groups


def _cell(run):
    if run["error"] is None:
        return "–"
    star = r" \*" if run["note"] else ""
    return f"{number(run['seconds'])} / {run['shifts']} / {error(run['error'])}{star}"


def _draw(title, methods):
    picture = Figure(figsize=(10, 4.2), layout="constrained")
    by_time, by_solves = picture.subplots(1, 2, sharey=True)
    colours = colormaps["tab10"].colors
    for i, (name, runs) in enumerate(methods.items()):
        colour, width = ("black", 2.2) if i == 0 else (colours[(i - 1) % len(colours)], 1.0)
        style = {"color": colour, "lw": width, "marker": _MARKERS[i % len(_MARKERS)], "ms": 5}
        for axes, key in ((by_time, "seconds"), (by_solves, "shifts")):
            if points := [(run[key], run["error"]) for run in runs if run[key] and run["error"]]:
                axes.loglog(*zip(*points, strict=True), label=name, **style)
    by_time.set(xlabel="seconds", ylabel="true relative error")
    by_solves.set(xlabel="shifted solves")
    for axes in (by_time, by_solves):
        axes.grid(alpha=0.3)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    picture.legend(*by_time.get_legend_handles_labels(), loc="outside right center", frameon=False)
    picture.suptitle(title, parse_math=False)
    return picture
