"""What the user may say about the input. A new reading option is one more field here."""

import codecs
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.conditions import Condition, parse_condition
from trustkit.io.formats import FORMATS
from trustkit.structures.option import names_in, option
from trustkit.wording import flag

VALUE_NAMES = ("value", "weight")
ZEROS = ""  # Among the attributes, this stands for the column of weights, if no option names it.
ID_OPTIONS = ("ids", "keep_missing", "drop_missing")
TEXT_OPTIONS = ("format", "encoding", "delimiter", "comments", "quotes")
TIME_OPTIONS = ("time", "tie_break", "keep")
_NUMBER_OPTIONS = ("drop_zeros", "keep_zeros", "weight", "default_weight", "decimal")
VALUE_OPTIONS = ("where", "dates", "by", *_NUMBER_OPTIONS, *TIME_OPTIONS)
TABLE_OPTIONS = ("source", "target", "bipartite", *ID_OPTIONS, *VALUE_OPTIONS)

# These options may be given an array, which is then so named.
ARRAY_COLUMNS = {"weight": "weight", "by": "group", "time": "time", "tie_break": "tie_break"}
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blanks": ""}


def _text(mention: str, value: object) -> object:
    if value and not isinstance(value, str):
        raise UsageError(f"{mention} takes text, not {value!r}")
    return value


def _format(mention: str, value: object) -> object:
    if _text(mention, value) not in FORMATS:
        raise UsageError(f"unknown format {value!r}; choose from {', '.join(FORMATS)}")
    return value


def _header(mention: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise UsageError(f"{mention} takes True, False or None, and unlike in pandas not {value!r:.60}")
    return bool(value)


def _conditions(mention: str, value: object) -> tuple[str, ...] | None:
    if not isinstance(value, str | Sequence):
        raise UsageError(f"{mention} takes text such as 'weight > 0', or a list of such, not {value!r:.60}")
    return (value,) if isinstance(value, str) else tuple(value) or None


def _vertices(mention: str, value: object) -> object:
    if isinstance(value, str | os.PathLike):
        return os.path.abspath(os.path.expanduser(value)) if value else None
    if isinstance(value, bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
        raise UsageError(f"{mention} takes a path or a collection of ids, not {value!r:.60}")
    return value if hasattr(value, "dtype") or hasattr(value, "null_count") else list(value)


def _column(mention: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise UsageError(f"{mention} takes a column's name or position, not {value!r:.60}")
    return str(value)


def _columns(mention: str, value: object) -> tuple[str, ...] | None:
    return tuple(_column(mention, each) for each in (value if isinstance(value, list | tuple) else [value])) or None


def _listed_columns(mention: str, value: object) -> tuple[str, ...] | None:
    return tuple(names_in(columns)) if (columns := _columns(mention, value)) else None


def finite_number(mention: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise UsageError(f"{mention} takes a finite number, not {value!r:.60}")
    return float(value)


_reading = partial(option, group="reading")
_one_column = partial(option, kind=str, metavar="COLUMN", tidy=_column, accepts="str | int | ArrayLike")
_end = partial(_reading, kind=list[str], metavar="COLUMN", tidy=_columns, accepts="str | int | Sequence[str | int]")


@dataclass(eq=False)
class ReadOptions:
    """Holds what the user said about the input. ``None`` leaves a matter to detection."""

    format: str | None = _reading(f"Override detection: {', '.join(FORMATS)}.", str, "NAME", tidy=_format)
    source: tuple[str, ...] | None = _end(
        "The first id column: a name, or a position counted from 0. Several make one id, joined by a bar."
    )
    target: tuple[str, ...] | None = _end("The second id column, or as many as the first id has.")
    header: bool | None = _reading(
        "Whether the first row names the columns.",
        bool,
        spelled="--header/--no-header",
        tidy=_header,
        in_python="It is not a row number, as it is in pandas.",
    )
    delimiter: str | None = _reading("Any mark, or comma, semicolon, tab, bar or blanks.", str, "MARK", tidy=_text)
    encoding: str | None = _reading("The text's code page, such as cp1252.", str, "NAME", tidy=_text)
    comments: str | None = _reading(
        "The marks that start a comment. By default # and % do, unless the line is a row.", str, "MARKS", tidy=_text
    )
    quotes: bool | None = _reading(
        "Whether double quotes enclose fields. By default they do.", bool, spelled="--quotes/--no-quotes"
    )
    decimal: str | None = _reading(
        "The decimal mark, where a column's own numbers leave it open.", str, "MARK", choices=(".", ",")
    )
    dates: str | None = _reading(
        "The order of day, month and year, where a column's own dates leave it open.",
        choices=("day-first", "month-first", "year-first"),
    )
    drop_zeros: bool | None = _reading("Leave out the rows whose weight is 0 or missing.", bool)
    keep_zeros: bool | None = _reading("Take a row for an edge even if its weight is 0 or missing.", bool)
    drop_missing: bool | None = _reading(
        "Skip, and count, the rows that lack an end. The end that is there remains a vertex.", bool
    )
    keep_missing: bool | None = _reading("Take words such as NULL and NA for ids, and not for missing ends.", bool)
    ids: str | None = _reading(
        "Whether letter case, surrounding blanks and a number's spelling tell ids apart.", choices=("exact", "loose")
    )
    where: tuple[str, ...] | None = _reading(
        'Keep only the rows that meet a condition such as "score >= 700", with == != < <= > or >=. The value takes '
        "the column's type. If there are several, all must hold.",
        list[str],
        '"COLUMN OP VALUE"',
        tidy=_conditions,
        accepts="str | Sequence[str]",
    )
    bipartite: bool | None = _reading(
        "Whether the two columns are separate id spaces, whose ids come back as left:1 and right:1.",
        bool,
        spelled="--bipartite/--no-bipartite",
    )
    vertex_file: Any = _reading(
        "A file of vertices that exist even without an edge.",
        str,
        "FILE",
        tidy=_vertices,
        accepts="str | os.PathLike[str] | Iterable[Hashable]",
        in_python="It may also be any collection of ids.",
    )
    member: str | None = _reading(
        "The files in a folder or an archive, the sheet in a workbook, the array in a .mat or .npz file, the list "
        "within JSON, or the network or relation in a Pajek file. It may be a pattern.",
        str,
        "NAME",
        tidy=_text,
    )
    weight: str | None = _one_column(
        "Keep each edge's value, from this column or attribute. In a matrix it is called value.",
        group="values",
        accepts="str | int | ArrayLike | Literal[False]",
        in_python="For a table or an array of edges, it may also be an array with one value for each row. A loaded "
        "graph or a store is analysed with the values that it was built with, unless this is False.",
    )
    default_weight: float | None = option(
        "The value of an edge that has none.", float, "W", group="values", tidy=finite_number
    )
    directed: bool | None = option(
        "Take each row as an arc, from its source to its target. "
        "The default for a loaded graph or a store is as it was built.",
        bool,
        group="values",
        spelled="--directed/--no-directed",
    )
    by: str | None = _one_column(
        "Take the rows of each value of this column as a graph of their own, whose ids are separate from the others'. "
        "The table gains it as its first column.",
        group="by",
        in_python='It may also be an array with one value for each row, or "batch" for a PyG batch.',
    )
    order: str | None = option(
        "With input, there is a row for each row that was read and kept, with its ends as given. A loop has 0.",
        group="order",
        choices=("sorted", "input"),
    )
    time: str | None = _one_column(
        "Take each row as an event from its source to its target, at the time in this column: a number or a date. "
        "Repeated rows are kept.",
        group="time",
        accepts="str | int | ArrayLike | Literal[False]",
        in_python="It may also be an array with one value for each row. A loaded graph keeps its events, and its "
        "cycles are those in time, unless this is False.",
    )
    tie_break: str | None = _one_column(
        "Put events of the same time in the order of this column, which holds numbers, times or ids such as TX0042.",
        group="time",
    )
    keep: tuple[str, ...] | None = option(
        "Carry these columns of the input along with each event.",
        list[str],
        "COLUMN,...",
        group="keep",
        tidy=_listed_columns,
        accepts="str | int | Sequence[str | int]",
    )

    # The caller sets the rest.
    arrays: Any = field(default=None, compare=False)  # It maps a column's name to the array that was given for it.
    adds_repeats: bool = False  # An edge that is listed twice then has twice the value.
    columns_are_optional: bool = False  # The source and target may be meant for another input of the same call.

    def __post_init__(self) -> None:
        for text in self.where or ():
            parse_condition(text)
        if len(self.source or ()) != len(self.target or ()):
            raise UsageError(f"{flag('source')} and {flag('target')} go together, with as many columns each")
        if (mark := self.separator) and (not mark.isascii() or re.search(r'[^\W_]|["\r\n\0]', mark)):
            raise UsageError(f"{flag('delimiter')} takes punctuation, or one of {', '.join(DELIMITER_NAMES)}")
        if self.comments and (not self.comments.isascii() or any(mark.isdigit() for mark in self.comments)):
            raise UsageError(f"{flag('comments')} takes ASCII marks other than digits")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise UsageError(f"unknown text encoding {self.encoding!r}") from None

    @property
    def separator(self) -> str | None:
        """Returns the delimiter as the parser takes it, where "" means runs of blanks."""
        if self.delimiter is None:
            return None
        return {**DELIMITER_NAMES, "\\t": "\t", " ": "", "space": ""}.get(self.delimiter, self.delimiter)

    @property
    def traces_rows(self) -> bool:
        """Tells whether a table needs more of the rows than the edges that they make."""
        return self.by is not None or self.order == "input"

    @property
    def tracing_flag(self) -> str:
        return flag("order", "input") if self.by is None else flag("by")

    @property
    def vertex_path(self) -> str | None:
        return self.vertex_file if isinstance(self.vertex_file, str) else None

    @property
    def comment_marks(self) -> str:
        return "#%" if self.comments is None else self.comments

    @property
    def conditions(self) -> list[Condition]:
        return [parse_condition(text) for text in self.where or ()]

    @property
    def attributes(self) -> list[str]:
        """Returns the columns that are named beside the ids."""
        values = [self.weight] if self.weight is not None else [ZEROS] if self.drop_zeros else []
        others = [*self.other_roles, *(self.keep or ())]
        return list(dict.fromkeys([*(each.column for each in self.conditions), *values, *others]))

    @property
    def other_roles(self) -> list[str]:
        """Returns the columns that group or order the rows, and so are not taken for ids."""
        return [name for name in (self.by, self.time, self.tie_break) if name is not None]

    @property
    def has_time_column(self) -> bool:
        """Tells whether the time is given by its position, which only a table has."""
        return (self.time or "").isdecimal()

    @property
    def describes_table(self) -> bool:
        """Tells whether the options name columns that only a table with a row for each edge has."""
        return self.has_time_column or (self.source is not None and not self.columns_are_optional)

    @property
    def selects_rows(self) -> bool:
        return bool(self.where or self.drop_zeros)

    @property
    def follows_directions(self) -> bool:
        return bool(self.directed) or self.time is not None

    def value_names(self, where: str) -> list[str]:
        """Returns the attributes for a format that has one value for each edge, and refuses any other column."""
        for column in self.attributes:
            if column.casefold() not in (*VALUE_NAMES, ZEROS):
                raise InputError(f"{where}: there is no column {column!r}; each edge has only a 'value'")
        return self.attributes

    def given(self) -> list[str]:
        """Returns the names of the options that were given, but for those with which any input can be read."""
        free = ["directed", "order", "adds_repeats", "columns_are_optional"]
        free += ["source", "target"] if self.columns_are_optional else []
        given = {name: value for name, value in vars(self).items() if value is not None and name not in free}
        return [name for name, value in given.items() if value is not False or name in ("header", "quotes")]

    @property
    def array_mention(self) -> str:
        return f"an array as {flag(next(name for name, column in ARRAY_COLUMNS.items() if column in self.arrays))}"

    def require_no_rows(self, subject: str) -> None:
        """Refuses what cannot apply to a graph that is built already."""
        if self.traces_rows:
            raise UsageError(f"{self.tracing_flag} needs the rows, which {subject} no longer has; pass its source")
        self.allow_only(subject, "weight", *TIME_OPTIONS)

    def allow_only(self, subject: str, *allowed: str) -> None:
        for name in self.given():
            if name not in allowed:
                switch = value if isinstance(value := getattr(self, name), bool) else None
                option = self.array_mention if name == "arrays" else flag(name, switch)
                raise UsageError(f"{option} does not apply to {subject}")
