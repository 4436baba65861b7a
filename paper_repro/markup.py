"""Tables, and their forms in Markdown, LaTeX and HTML."""

from dataclasses import dataclass
from html import escape

_LATEX = {
    "e∞": r"$e_\infty$",
    "e₂": "$e_2$",
    "c₀": "$c_0$",
    "α": r"$\alpha$",
    "¼": r"$\frac14$",
    "½": r"$\frac12$",
    "¾": r"$\frac34$",
    "é": r"\'e",
    "–": "--",
    "%": r"\%",
}


@dataclass(frozen=True)
class Table:
    """A table of plain text.

    Attributes
    ----------
    caption, head
        The title, and the name of each column.
    blocks
        The rows, in groups that a rule separates.
    labels
        How many columns on the left hold labels. The rest hold numbers.
    spans
        Titles above the columns of numbers, which share those columns evenly.
    style
        Its class in HTML.
    """

    caption: str
    head: list[str]
    blocks: list[list[list[str]]]
    labels: int = 1
    spans: tuple[str, ...] = ()
    style: str = "plain"

    @property
    def _numbers(self) -> int:
        return len(self.head) - self.labels

    @property
    def _span(self) -> int:
        return self._numbers // len(self.spans)

    def markdown(self) -> str:
        """Return a pipe table. It has one row of titles, so each column repeats its span."""
        head = self.head[: self.labels] + [
            f"{self.spans[i // self._span]}, {name}" if self.spans else name
            for i, name in enumerate(self.head[self.labels :])
        ]
        rule = ["---"] * self.labels + ["---:"] * self._numbers
        rows = [head, rule, *(row for block in self.blocks for row in block)]
        return f"**{self.caption}**\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def latex(self) -> str:
        """Return a `table` environment that needs no package."""
        head = [self.head]
        if self.spans:
            titles = [rf"\multicolumn{{{self._span}}}{{c}}{{{title}}}" for title in self.spans]
            head.insert(0, [""] * self.labels + titles)
        lines = [
            r"\begin{table}[htp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{5pt}\renewcommand{\arraystretch}{1.25}",
            rf"\caption{{{self.caption}}}\medskip",
            rf"\begin{{tabular}}{{{'l' * self.labels}{'r' * self._numbers}}}",
            r"\hline",
        ]
        for block in [head, *self.blocks]:
            lines += [*(" & ".join(row) + r" \\" for row in block), r"\hline"]
        text = "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])
        for symbol, command in _LATEX.items():
            text = text.replace(symbol, command)
        return text

    def html(self) -> str:
        """Return a `table` element, which scrolls sideways on a narrow screen."""

        def line(row: list[str], tag: str) -> str:
            kinds = [' class="label"'] * self.labels + [""] * self._numbers
            cells = zip(kinds, row, strict=True)
            return f"<tr>{''.join(f'<{tag}{k}>{escape(text)}</{tag}>' for k, text in cells)}</tr>\n"

        head = line(self.head, "th")
        if self.spans:
            titles = (
                f'<th class="span" colspan="{self._span}">{escape(t)}</th>' for t in self.spans
            )
            head = f'<tr><th colspan="{self.labels}"></th>{"".join(titles)}</tr>\n{head}'
        body = "".join(f"<tbody>{''.join(line(r, 'td') for r in b)}</tbody>" for b in self.blocks)
        return (
            f'<div class="scroll"><table class="{self.style}">'
            f"<caption>{escape(self.caption)}</caption><thead>{head}</thead>{body}</table></div>"
        )


def latex_document(tables: list[Table]) -> str:
    """Return a whole document of tables."""
    preamble = "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\begin{document}\n"
    return "\n".join([preamble, *(table.latex() for table in tables), "\\end{document}\n"])


def fraction(alpha: float) -> str:
    """Return ¼, ½ or ¾ as one character, and any other number in digits."""
    return {0.25: "¼", 0.5: "½", 0.75: "¾"}.get(alpha, f"{alpha:g}")
