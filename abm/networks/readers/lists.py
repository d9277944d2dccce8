"""Lists with a link or a contact in each row: SNAP, KONECT, SocioPatterns, CSV."""

import math
import re
import unicodedata
import warnings
from datetime import UTC, datetime

import numpy as np

from abm.errors import InputError, SisnetWarning
from abm.networks.readers import names, numerals
from abm.networks.readers.cells import Cells
from abm.networks.readers.header import split_header
from abm.networks.readers.links import Links, check_declared, is_integer, labelled, two_sets
from abm.networks.readers.options import Options
from abm.networks.readers.roles import find_roles, has_attributes, konect_kind
from abm.networks.readers.splitting import BLANKS
from abm.networks.readers.table import Table


class LinkList:
    """Making one looks only at the first rows; `links` and `contacts` read them all."""

    def __init__(self, table: Table, options: Options, notes: list[str]) -> None:
        self.options, self.notes = options, notes
        self.header, self.body = split_header(table, options, notes)
        if not self.body.sample:
            raise InputError("there are no links below the header")
        self.roles = find_roles(self.header, self.body, options)

    def links(self) -> Links:
        weight, timed = self.roles.weight, self.roles.time is not None
        if timed and self.options.weighted and weight is None:
            raise InputError(
                "these are time-stamped contacts without weights: weigh them by the time in contact with "
                'read_contacts(path).aggregate(weighted=True), or say format="edges"'
            )
        if timed:
            self.notes.append(
                f"aggregated over the times in {self._title(self.roles.time)} (read_contacts keeps them)"
            )
        kind = names.find(self.header, ("type", "directed"))
        if kind is not None and len(self.body.column(kind)) < len(self.body.sample):
            kind = None
        if kind is not None and not {cell.lower() for cell in self.body.column(kind)} <= {
            "directed",
            "undirected",
        }:
            kind = None
        labels, edges, cells = self._read(weight if self.options.weighted else None, kind)
        links = Links(
            labels,
            edges,
            one_way=self._direction() if kind is None else cells[kind].lengths == len("directed"),
        )
        if weight is not None:
            if set(self.body.column(weight)) not in ({"1"}, {"{}"}):
                links.weights_in = self._title(weight)
            if self.options.weighted:
                links.weights = self._weights(cells[weight])
            elif any(re.fullmatch(r"-.*|0([.,]0*)?", cell) for cell in self.body.column(weight)):
                self.notes.append(f"rows with 0 or less in {self._title(weight)} count as links too")
        return links

    def contacts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times, the pairs, and the labels that they index."""
        assert self.roles.time is not None
        if re.match(rb"\s*% *\w+ +dynamic", self.body.preamble):
            raise InputError("this KONECT file adds and removes links, so its rows are not contacts")
        labels, edges, cells = self._read(self.roles.time)
        self.notes.append(f"times are in {self._title(self.roles.time)}")
        if self.roles.weight is not None:
            self.notes.append(f"ignored {self._title(self.roles.weight)}: contacts have no weights")
        if self._direction():
            self.notes.append("ignored the direction that the file gives: contacts have none")
        return self._times(cells[self.roles.time]), edges, labels

    def _note(self, note: str, warn: bool) -> None:
        self.notes.append(note)
        if warn:
            warnings.warn(note, SisnetWarning, stacklevel=2)

    def _title(self, place: int | None) -> str:
        assert place is not None
        named = place < len(self.header) and self.header[place]
        return f"column {place + 1}" + (f" ({self.header[place]!r})" if named else "")

    def _read(self, *others: int | None) -> tuple[np.ndarray, np.ndarray, dict[int, Cells]]:
        """The labels, the index pairs, and the cells of the other columns."""
        ends = [self.roles.source, self.roles.target]
        places = [place for place in others if place is not None]
        width = max(len(self.header), 0 if self.header else self.body.width)
        fewest, most = max(ends + places) + 1, math.inf if self.options.columns else width
        # Only a delimiter and a header together show which cell a short row lacks.
        if not self.options.columns and (self.body.source.delimiter == BLANKS or not self.header):
            fewest = width
        cure = "correct the line, or give columns=, delimiter= or skip="
        nodes, *cells = self.body.cells([ends, *([place] for place in places)], fewest, most, cure)
        self.notes.append(f"nodes are in {self._title(ends[0])} and {self._title(ends[1])}")
        used = {*ends, *places, self.roles.weight, self.roles.time}
        if unused := [self._title(place) for place in range(width) if place not in used]:
            self.notes.append(f"ignored {', '.join(unused[:8])}{', ...' * (len(unused) > 8)}")
        if (numbers := nodes.integers()) is not None:
            del nodes
            labels, codes = _ranks(numbers)
        else:
            if (rows := self._rows_but_headers(nodes)) is not None:
                nodes, cells = nodes[np.repeat(rows, 2)], [column[rows] for column in cells]
            labels, codes = self._named(nodes)
        labels, edges = self._as_declared(labels, codes.reshape(-1, 2))
        return labels, edges, dict(zip(places, cells, strict=True))

    def _rows_but_headers(self, nodes: Cells) -> np.ndarray | None:
        if not self.header:
            return None
        source = nodes[0::2].equal_to(self.header[self.roles.source])
        repeats = source & nodes[1::2].equal_to(self.header[self.roles.target])
        if not repeats.any():
            return None
        self.notes.append(
            f"skipped repeats of the header, the first in line {nodes.line(2 * int(repeats.argmax()))}"
        )
        return ~repeats

    def _named(self, nodes: Cells) -> tuple[np.ndarray, np.ndarray]:
        found, codes = nodes.names()

        def line_of(index: int) -> int:
            return nodes.line(int(np.argmax(codes == index)))

        for index, name in enumerate(found):
            if not name or "\n" in name or (name[0] == '"' and name.count('"') == 1):
                fault = "a quote is not closed on this line" if name else "a node's name is missing"
                raise InputError(f"line {line_of(index)}: {fault}")
        labels, codes = labelled(found, codes)
        if labels.dtype == object:
            words = [index for index, name in enumerate(found) if not is_integer(name)]
            if len(words) < len(found):
                note = f"labels are text, since line {line_of(words[0])} has {found[words[0]][:40]!r}"
                self._note(note, warn=len(words) <= len(found) / 20)
            if twins := _look_alike(found):
                self._note(
                    "{!a} and {!a} are different nodes, since they are typed differently".format(*twins),
                    warn=True,
                )
            if self.options.comment is None and 2 * len(words) > len(found):
                self._refuse_names_as_comments(any(name[0] in "#%" for name in found))
        return labels, codes

    def _refuse_names_as_comments(self, marked_names: bool) -> None:
        source = self.body.source
        start = self.body.start if source.delimiter == BLANKS and not marked_names else 0
        if b"#" not in source.text and b"%" not in source.text:
            return
        for match in re.compile(rb"^[#%][^\s#%].*", re.MULTILINE).finditer(source.text, start):
            cells = source.split(match[0])
            if len(cells) == self.body.width and not (
                match.start() < self.body.start and self.header and names.node_columns(cells)
            ):
                raise InputError(
                    f"it is ambiguous whether line {source.line(match.start())} is a comment or a link from "
                    f'{cells[0][:40]!r}: say comment="{cells[0][0]}" or comment=""'
                )

    def _as_declared(self, labels: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """KONECT numbers each set of nodes from 1, and may declare "% links nodes nodes"."""
        kind = konect_kind(self.body)
        size = re.search(rb"^% *(\d{1,30}) +(\d{1,30}) +(\d{1,30})\s*$", self.body.preamble, re.MULTILINE)
        n_links, n_left, n_right = map(int, size.groups()) if kind and size else (0, 0, 0)
        if n_links > len(edges):
            self._note(
                f"the file declares {n_links:,} links but has {len(edges):,}: is it cut short?", warn=True
            )
        check_declared(n_left + n_right * (kind == "bip"))
        numbered = labels.dtype != object and len(labels) and labels[0] >= 1
        if kind != "bip":
            if numbered and labels[-1] <= n_left:
                return np.arange(1, n_left + 1), (labels - 1).astype(np.int32)[edges]
            return labels, edges
        self.notes.append("bipartite: the two columns are different sets of nodes, labelled L... and R...")
        if numbered and (labels[edges.max(axis=0)] <= (n_left, n_right)).all():
            return two_sets(n_left, n_right), labels[edges] + (-1, n_left - 1)
        (left, sources), (right, targets) = (np.unique(side, return_inverse=True) for side in edges.T)
        both = [f"{side}{label}" for side, at in (("L", left), ("R", right)) for label in labels[at].tolist()]
        return np.array(both, dtype=object), np.column_stack([sources, targets + len(left)])

    def _direction(self) -> bool | None:
        if kind := konect_kind(self.body):
            return kind == "asym"
        snap = re.match(rb"\s*# *(Un)?directed graph", self.body.preamble, re.IGNORECASE)
        return not snap[1] if snap else None

    def _weights(self, cells: Cells) -> np.ndarray:
        if not has_attributes(self.body):
            return numerals.checked_weights(cells.numbers("weight", self.options.decimal), cells.line)
        key = self.options.weighted if isinstance(self.options.weighted, str) else "weight"
        entry = re.compile(rf"['\"]{re.escape(key)}['\"]: *(?:np\.\w+\()?([^,)}}]*)")
        found = [match[1] if (match := entry.search(cell)) else "" for cell in cells.strings()]
        return numerals.checked_weights(numerals.parse_numbers(found, "weight", cells.line, "."), cells.line)

    def _times(self, cells: Cells) -> np.ndarray:
        if not re.match(r"\d+[-/]\d+[-/]|\d+\.\d+\.\d{4}", cells[:1].strings()[0]):
            return cells.numbers("time", self.options.decimal)
        self.notes.append("dates became seconds, so rates are per second")
        dates, codes = cells.names()
        seconds = np.empty(len(dates))
        for index, date in enumerate(dates):
            try:
                moment = datetime.fromisoformat(date)
            except ValueError:
                line = cells.line(int(np.argmax(codes == index)))
                raise InputError(f"line {line}: {date[:40]!r} is no date like 2024-01-31 09:30:00") from None
            seconds[index] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return seconds[codes]


def _look_alike(labels: list[str]) -> tuple[str, str] | None:
    """Two names that a program may have made of one: 7 and 7.0, or é as one character and as two."""
    plain = {
        unicodedata.normalize("NFC", label.removesuffix(".0")): label
        for label in labels
        if label.endswith(".0") or not label.isascii()
    }
    for label in labels if plain else ():
        if (twin := plain.get(unicodedata.normalize("NFC", label), label)) != label:
            return label, twin
    return None


def _ranks(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct numbers, ascending, and each number's index among them."""
    if numbers.min() >= 0 and numbers.max() < 4 * len(numbers) + 2**20:
        present = np.zeros(numbers.max() + 1, bool)
        present[numbers] = True
        return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[numbers]
    if len(numbers) < 2**20:
        return np.unique(numbers, return_inverse=True)
    from pandas import factorize

    codes, distinct = factorize(numbers, sort=True)
    return distinct, codes.astype(np.int32)
