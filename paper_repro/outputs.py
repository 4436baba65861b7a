"""The files of a study."""

from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure

from paper_repro import charts, level_curves, page, tables
from paper_repro.markup import latex_document
from paper_repro.study import Study


def write(study: Study, folder: Path) -> Path:
    """Write the tables, the pictures and the page that shows them all. Return the page's path."""
    pictures = {name: _png(figure) for name, figure in _figures(study).items()}
    listed = [*(tables.paper_table(study, n) for n in (1, 2)), *tables.equal_solves(study)]
    texts = {
        "tables.csv": tables.csv(study),
        "tables.md": "\n".join(f"## Table {n}\n\n{t.markdown()}" for n, t in enumerate(listed, 1)),
        "tables.tex": latex_document(listed),
        "index.html": page.html(study, pictures),
    }
    for name, picture in pictures.items():
        (folder / f"{name}.png").write_bytes(picture)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "index.html"


def _figures(study: Study) -> dict[str, Figure]:
    figures = {
        f"figure{n}": level_curves.figure([s for s in study.solutions if s.caption.figure == n])
        for n in sorted({s.caption.figure for s in study.solutions})
    }
    past = {"solves": charts.solves(study), "jump": charts.jump(study), "ball": charts.ball(study)}
    return figures | past


def _png(figure: Figure) -> bytes:
    file = BytesIO()
    figure.savefig(file, format="png", dpi=130, facecolor="white")
    return file.getvalue()
