"""The steps of a .pvd time series."""

import os
import re
from html import unescape

from ratfrac.io.source import decode, read_bytes

_STEP = re.compile(r"""<DataSet\b[^<>]*?\sfile=(["'])([^<>]*?)\1""")


def listed_steps(path: str) -> list[str]:
    """The files that a .pvd file lists, in its order. Any other file has none."""
    if not (path.lower().endswith(".pvd") and os.path.isfile(path)):
        return []
    steps = _STEP.findall(decode(read_bytes(path), path))
    return [os.path.join(os.path.dirname(path), unescape(name)) for _, name in steps]
