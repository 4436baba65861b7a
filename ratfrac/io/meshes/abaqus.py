"""Abaqus input files, flat or as an assembly of parts, with their sets and surfaces."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ratfrac.errors import InputError
from ratfrac.io.meshes import contents as shapes
from ratfrac.io.meshes.abaqus_cards import Card, element_type, read_cards
from ratfrac.io.meshes.contents import Contents, Numbering, Shape
from ratfrac.io.meshes.streams import Stream, cut_short, integers, no_line_end, parse
from ratfrac.io.source import expansion_limit

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_SIDES: dict[Shape, list[tuple[int, ...]]] = {  # the corners of the faces S1, S2, ...
    shapes.TRIANGLE: [(0, 1), (1, 2), (2, 0)],
    shapes.QUAD: [(0, 1), (1, 2), (2, 3), (3, 0)],
    shapes.TETRA: [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)],
    shapes.PYRAMID: [(0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)],
    shapes.WEDGE: [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    shapes.HEXA: [
        (0, 1, 2, 3),
        (4, 7, 6, 5),
        (0, 4, 5, 1),
        (1, 5, 6, 2),
        (2, 6, 7, 3),
        (3, 7, 4, 0),
    ],
}
_NONE = np.empty(0, np.int64)


def read(raw: bytes, path: Path) -> Contents:
    cards = read_cards(raw, path)
    model = _Model()
    scopes = _scopes(cards)
    for name, (own, placing) in scopes.items():
        model.add_mesh(name, own, placing)
    model.contents.points = np.concatenate(model.points)
    for name, (own, _) in scopes.items():
        for card in own:
            if card.keyword in ("NSET", "ELSET"):
                model.add_set(card.options.get("INSTANCE", name).upper(), name, card)
        for card in own:
            if card.keyword == "SURFACE":
                model.add_surface(name, card)
    if cards and not model.is_whole(cards[-1]):
        raise no_line_end()
    return model.contents


def _scopes(cards: list[Card]) -> dict[str, tuple[list[Card], list[bytes]]]:
    """The cards of each instance, and the lines that place it. The top level, "", comes last."""
    parts: dict[str, list[Card]] = {}
    instances: dict[str, tuple[list[Card], list[bytes]]] = {}
    top: list[Card] = []
    current, depth = top, 0
    budget = expansion_limit(sum(len(card.data) for card in cards))
    for card in cards:
        if card.keyword in _GENERATORS and card.lines():
            raise InputError(f"*{card.keyword} is not read: list the nodes and elements in full")
        depth += card.keyword in ("PART", "ASSEMBLY", "INSTANCE")
        if card.keyword == "PART":
            current = parts[card.options["NAME"].upper()] = []
        elif card.keyword == "INSTANCE":
            current = [*parts[card.options["PART"].upper()]]
            instances[card.options["NAME"].upper()] = current, card.lines()
            if (budget := budget - sum(len(own.data) + 100 for own in current)) < 0:
                raise InputError("its instances expand beyond the limit: save it without parts")
        elif card.keyword in ("ENDPART", "ENDINSTANCE", "ENDASSEMBLY"):
            current, depth = top, depth - 1
        else:
            current.append(card)
    if depth:
        raise cut_short("a part or the assembly has no end")
    return (instances or {name: (own, []) for name, own in parts.items()}) | {"": (top, [])}


def _placed(points: np.ndarray, placing: list[bytes]) -> np.ndarray:
    """Translate, and then turn by an angle in degrees about the line through two points."""
    for line in placing:
        values = parse(line.replace(b",", b" "))
        if len(values) == 7:
            from scipy.spatial.transform import Rotation

            origin, axis = values[:3], values[3:6] - values[:3]
            turn = Rotation.from_rotvec(values[6] * axis / np.linalg.norm(axis), degrees=True)
            points = origin + turn.apply(points - origin)
        else:
            points = points + np.pad(values, (0, 3 - len(values)))
    return points


class _Model:
    """Each instance numbers its own nodes (kind "NSET") and elements (kind "ELSET")."""

    def __init__(self) -> None:
        self.contents = Contents()
        self.points = [self.contents.points]
        self.numbers: dict[tuple[str, str], tuple[Numbering, int]] = {}  # with the first row
        self.sets: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: _NONE)
        self.spellings: dict[str, str] = {}

    def add_mesh(self, scope: str, cards: list[Card], placing: list[bytes]) -> None:
        first, numbers = sum(map(len, self.points)), [_NONE]
        at = first
        for card in cards:
            if card.keyword == "NODE" and (lines := card.lines()):
                if card.options.get("SYSTEM", "R").upper() != "R":
                    raise InputError("only Cartesian nodes are read: convert the coordinates")
                table = _node_table(card, lines)
                numbers.append(integers(table[:, 0]))
                self.points.append(_placed(table[:, 1:], placing))
                self.extend(scope, "NSET", card, np.arange(at, at := at + len(table)))
        nodes = Numbering(np.concatenate(numbers), "node")
        self.numbers[scope, "NSET"] = nodes, first

        start, numbers = self.contents.count, [_NONE]
        for card in cards:
            if card.keyword == "ELEMENT" and (kind := element_type(card.options["TYPE"])):
                (shape, size), values = kind, integers(card.numbers())
                count, rest = divmod(len(values), size + 1)
                if rest or not count or (size <= 6 and count != len(card.lines())):
                    raise cut_short(
                        f"an element of type {card.options['TYPE']!r} lacks {size} nodes"
                    )
                table = values.reshape(count, size + 1)
                numbers.append(table[:, 0])
                # A quadratic line has its middle node between its ends.
                listed = table[:, [1, 3, 2]] if kind == (shapes.LINE, 3) else table[:, 1:]
                self.extend(
                    scope, "ELSET", card, self.contents.add(shape, first + nodes.rows(listed))
                )
        self.numbers[scope, "ELSET"] = Numbering(np.concatenate(numbers), "element"), start

    def extend(self, scope: str, kind: str, card: Card, rows: np.ndarray) -> None:
        """Add to the set that the card names, if it names one."""
        if not (name := card.options.get(kind)):
            return
        key = kind, f"{scope}.{name.upper()}"
        self.sets[key] = np.union1d(self.sets[key], rows) if key in self.sets else rows
        name = self.spellings.setdefault(name.upper(), name)
        if "INTERNAL" in card.options:
            return
        if kind == "ELSET":
            self.contents.groups.append((name, rows))
        else:
            self.add_points(name, rows)

    def add_points(self, name: str, rows: np.ndarray) -> None:
        self.contents.point_sets[name] = np.union1d(self.contents.point_sets.get(name, _NONE), rows)

    def members(self, scope: str, kind: str, words: list[bytes]) -> np.ndarray:
        """The rows for numbers and names of sets, each perhaps after an instance and a dot."""
        rows, numbers = [_NONE], defaultdict(list)
        for word in words:
            name = word.decode().strip().strip('"').upper()
            instance, _, number = name.rpartition(".")
            if number.isdecimal() and (instance or scope, kind) in self.numbers:
                numbers[instance or scope].append(int(number))
            elif known := [k for k in (f"{scope}.{name}", name) if (kind, k) in self.sets]:
                rows.append(self.sets[kind, known[0]])
        for instance, wanted in numbers.items():  # springs and masses are in sets, but not read
            numbering, first = self.numbers[instance, kind]
            rows.append(first + numbering.rows(np.intersect1d(wanted, numbering.sorted)))
        return np.unique(np.concatenate(rows))

    def add_set(self, instance: str, scope: str, card: Card) -> None:
        kind = card.keyword
        if kind == "NSET" and "ELSET" in card.options:
            elements = self.members(instance, "ELSET", [card.options["ELSET"].encode()])
            parts = [b.nodes[np.isin(b.rows, elements)].ravel() for b in self.contents.blocks]
        elif "GENERATE" in card.options:
            numbering, first = self.numbers[instance, kind]
            parts = []
            for line in card.lines():
                low, high, step = [*integers(parse(line.replace(b",", b" "))), 1][:3]
                at = np.arange(*numbering.sorted.searchsorted([low, high + 1]))
                parts.append(first + numbering.order[at[(numbering.sorted[at] - low) % step == 0]])
        else:
            parts = [self.members(instance, kind, card.data.replace(b"\n", b",").split(b","))]
        self.extend(scope, kind, card, np.concatenate([_NONE, *parts]))

    def add_surface(self, scope: str, card: Card) -> None:
        name, kind = card.options["NAME"], card.options.get("TYPE", "ELEMENT").upper()
        listed = defaultdict(list)
        for line in card.lines():
            member, _, side = line.partition(b",")
            listed[side.strip(b", \t").upper()].append(member)
        for side, words in listed.items():
            if kind == "NODE":
                self.add_points(name, self.members(scope, "NSET", words))
            elif kind == "ELEMENT" and side[1:].isdigit():
                self.add_sides(name, self.members(scope, "ELSET", words), int(side[1:]))

    def add_sides(self, name: str, elements: np.ndarray, side: int) -> None:
        for shape, nodes, rows in [*self.contents.blocks]:
            if shape in _SIDES and (chosen := np.isin(rows, elements)).any():
                corners = _SIDES[shape][side - 1]
                facets = nodes[chosen][:, corners]
                added = self.contents.add(Shape(shape.dim - 1, len(corners)), facets)
                self.contents.groups.append((name, added))

    def is_whole(self, last: Card) -> bool:
        """Whether the last card of the file ends in a line end, or is seen to need none."""
        line = last.data.rpartition(b"\n")[2].strip(b", \t")
        if not last.data:
            return last.keyword.startswith("END")
        if not line or last.keyword not in ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE"):
            return True
        word = line.rpartition(b",")[2].strip()
        if last.keyword in ("NODE", "SURFACE") or not word.isdigit():
            return False
        if "GENERATE" in last.options:
            return line.count(b",") == 2
        numbering, _ = self.numbers["", "ELSET" if last.keyword == "ELSET" else "NSET"]
        highest = numbering.sorted.max(initial=0)
        return 10 * int(word) > highest if last.keyword == "ELEMENT" else int(word) == highest


def _node_table(card: Card, lines: list[bytes]) -> np.ndarray:
    """The number and three coordinates of each node. What a line leaves out is zero."""
    values, width = card.numbers(), lines[0].strip(b", \t").count(b",") + 1
    if len(values) == width * len(lines) and {line.count(b",") for line in lines} == {width - 1}:
        return np.pad(values.reshape(-1, width)[:, :4], [(0, 0), (0, max(4 - width, 0))]) * 1.0
    rows = (b" ".join(w.strip() or b"0" for w in (line + b",,,").split(b",")[:4]) for line in lines)
    stream = Stream(parse(b" ".join(rows)))
    (table,) = stream.table(len(lines), ("f8", 4))
    stream.finish()
    return table
