"""What a column's first cells say of it, alone or beside another."""

import re
from collections.abc import Sequence
from functools import cached_property

from trustkit.io.detection import columns as named
from trustkit.io.detection.lookalikes import Head, is_number
from trustkit.io.reading import Way

_TIME = r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?|\d\d?[/.-]\d\d?[/.-]\d{4}.*|\d\d?:\d\d(:\d\d)?"
_UNIX_TIME = r"(9|1\d)\d{8}(\d{3}|\.\d+)?"
_AMOUNT = r"[-+$€£]*(\d{1,3}([.,' \xa0]\d{3})*|\d+)[.,]\d+|[-+]?[$€£][\d,.]+"


class Column:
    """Describes a column by its first cells."""

    def __init__(self, names: Sequence[str] | None, head: Head, at: int) -> None:
        self.position, self.name = at, names[at] if names and at < len(names) else None
        is_plain = re.fullmatch(r"[^\W\d][\w .:()/-]*", self.name or "")
        is_clear = is_plain and names and names.count(self.name) == 1
        self.choice = self.name if is_clear else at  # This is what --source takes for it.
        self.label = repr(self.name) if self.name else str(at)
        self.is_attribute = named.is_attribute(self.name or "")
        self.cells = [row[at] for row in head if len(row) > at and row[at]]
        self.ids, self.is_sparse = set(self.cells), 2 * len(self.cells) <= len(head) > 0

    @cached_property
    def kind(self) -> str:
        """Returns empty, time, stamp (a Unix time, or else a large id), integer, fraction or text."""
        cells = self.ids - {"NA", "NaN", "nan", "null"}
        for kind, pattern in (("time", _TIME), ("stamp", _UNIX_TIME), ("integer", r"[-+]?\d+(\.0*)?|True|False")):
            if all(re.fullmatch(pattern, cell) for cell in cells):
                return kind if cells else "empty"
        is_ip = any(cell.count(".") > 1 and "," not in cell for cell in cells)
        if is_ip or not all(is_number(cell) or re.fullmatch(_AMOUNT, cell) for cell in cells):
            return "text"
        return "integer" if all(is_number(cell) and not float(cell) % 1 for cell in cells) else "fraction"

    @property
    def is_named_measure(self) -> bool:
        return self.kind != "text" and named.is_measure(self.name or "")

    @property
    def is_measure(self) -> bool:
        """Tells whether it holds times or amounts."""
        return self.kind in ("time", "fraction") or self.is_named_measure

    @property
    def is_unique(self) -> bool:
        return len(self.ids) == len(self.cells)

    @property
    def is_saved_index(self) -> bool:
        return self.name is not None and named.is_saved_index(self.name) and self.is_unique

    @property
    def is_label(self) -> bool:
        """Tells whether it says something about each row, as a score, a class or a row's number does."""
        rises = self.cells == sorted(self.cells, key=lambda cell: cell.zfill(20))
        counts_up = self.is_unique and len(self.cells) > 7 and rises
        return self.is_measure or counts_up or self.ids <= {"0", "1", "-1", "true", "false", "True", "False"}


def ends_way(columns: Sequence[Column], when: str = "") -> Way:
    source, target = columns[:2]
    return {"source": source.choice, "target": target.choice}, when or f"for {source.label} and {target.label}"


def are_kin(pair: Sequence[Column]) -> bool:
    """Tells whether the names of two columns are those of one kind of thing."""
    a, b = (each.name for each in pair)
    return a is not None and b is not None and named.kinship(a, b) == "one kind"


def shared_ids(pair: Sequence[Column]) -> int:
    return len(pair[0].ids & pair[1].ids)


def could_be_ends(pair: Sequence[Column]) -> bool:
    a, b = pair
    loops = sum(x == y for x, y in zip(a.cells, b.cells, strict=False))
    return (a.kind == "text") == (b.kind == "text") and not (a.is_measure or b.is_measure) and 2 * loops <= len(a.cells)
