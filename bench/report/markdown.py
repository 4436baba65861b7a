"""Tables and numbers as Markdown."""


def table(headings, rows):
    """Return a table without the columns that are empty throughout."""
    rows = [[" ".join(str(cell).split()).replace("|", r"\|") for cell in row] for row in rows]
    kept = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(line[i] for i in kept) + " |" for line in lines)


def number(value, scale=1):
    """Return three significant digits, or nothing for None."""
    return "" if value is None else f"{float(f'{value / scale:.3g}'):,g}"


def error(value):
    return "" if value is None else f"{value:.1e}"
