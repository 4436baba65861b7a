"""The keyword lines of an Abaqus input file, each with its data, and the types of element."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratfrac.errors import InputError
from ratfrac.io.meshes import contents as shapes
from ratfrac.io.meshes.contents import Shape
from ratfrac.io.meshes.streams import as_utf8, parse
from ratfrac.io.source import read_bytes

_MAX_INCLUDES = 100
_COMMENT = re.compile(rb"\n[ \t]*\*\*.*")
_KEYWORD = re.compile(rb"\n[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)")
_OPTION = re.compile(r',\s*([^,=]+)(?:=\s*(?:"([^"]*)"|([^,]*)))?')

_SOLIDS = {4: shapes.TETRA, 10: shapes.TETRA, 5: shapes.PYRAMID, 13: shapes.PYRAMID}
_SOLIDS |= {6: shapes.WEDGE, 15: shapes.WEDGE} | dict.fromkeys((8, 20, 27), shapes.HEXA)
_SHEETS = dict.fromkeys((3, 6), shapes.TRIANGLE) | dict.fromkeys((4, 8, 9), shapes.QUAD)
_FAMILIES = {  # the start of a type's name, up to its count of nodes
    r"(?:(?:D|A|DC|EM|Q)?C3D|SC)(\d+)": _SOLIDS,
    r"(?:CPS|CPEG?|[DA]?CAX|CGAX|(?:D|A|DC|EM)?C2D|(?:SF)?M3D|R3D|STRI|D?S)(\d)": _SHEETS,
    r"(?:T[23]D|[DA]C1D|R2D|RB[23]D)(\d)": {2: shapes.LINE, 3: shapes.LINE},
}
_BEAM = re.compile(r"(?:B|PIPE)[23]([123])")
_FITTINGS = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|GAP")


class Card(NamedTuple):
    """A keyword and its options' names, in upper case without blanks, and the lines after it."""

    keyword: str
    options: dict[str, str]
    data: bytes

    def numbers(self) -> np.ndarray:
        return parse(self.data.replace(b",", b" "))

    def lines(self) -> list[bytes]:
        return [line for line in self.data.split(b"\n") if line.strip(b", \t")]


def read_cards(raw: bytes, path: Path) -> list[Card]:
    """The cards of a file, with the files that it includes in their places."""
    included: list[Path] = []

    def pieces(raw: bytes, source: Path) -> Iterator[Card | bytes]:
        first, *parts = _KEYWORD.split(_COMMENT.sub(b"\n", b"\n" + as_utf8(raw, source)))
        yield first
        for line, data in zip(parts[::2], parts[1::2], strict=True):
            keyword = _folded(line.decode().partition(",")[0])
            found = _OPTION.findall(line.decode())
            options = {_folded(key): quoted or bare.strip() for key, quoted, bare in found}
            if keyword != "INCLUDE":
                yield Card(keyword, options, b"")
            if "INPUT" in options and keyword in ("INCLUDE", "NODE", "ELEMENT"):
                included.append(other := path.parent / options["INPUT"].replace("\\", "/"))
                if len(included) > _MAX_INCLUDES:
                    raise InputError(
                        f"it includes itself, or over {_MAX_INCLUDES} files: join them in one"
                    )
                yield from pieces(read_bytes(other), other)
            yield data

    cards: list[tuple[Card, list[bytes]]] = []
    for piece in pieces(raw, path):
        if isinstance(piece, Card):
            cards.append((piece, []))
        elif cards:
            cards[-1][1].append(piece)
    return [card._replace(data=b"".join(data)) for card, data in cards]


def element_type(name: str) -> tuple[Shape, int] | None:
    """The shape and the count of nodes, or None for springs, masses and the like."""
    name = name.upper()
    if found := _BEAM.match(name):
        return shapes.LINE, 3 if found[1] == "2" else 2
    for pattern, family in _FAMILIES.items():
        if (found := re.match(pattern, name)) and int(found[1]) in family:
            return family[int(found[1])], int(found[1])
    if _FITTINGS.match(name):
        return None
    raise InputError(f"Abaqus elements of type {name!r} are not read: use continuum elements")


def _folded(word: str) -> str:
    return "".join(word.upper().split())
