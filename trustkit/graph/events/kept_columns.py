"""The columns of --keep. They are only carried along, so they stay in Arrow, on the host and in the input's order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Text
from trustkit.io.ids.conversion import text_to_arrow
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import NOT_UTF8
from trustkit.structures.arrays import Columns
from trustkit.structures.columns import take
from trustkit.system.deferred import pa, pc

_WHOLE_NUMBER = r"^(0|-?[1-9]\d{0,17}|)$"
_DECIMAL = r"^(?:-?(?:0|[1-9]\d{0,14})(?:\.(?P<fraction>\d+))?(?:[eE][-+]\d\d?)?|)$"
_EXACT_DIGITS = 15  # A double holds any decimal of so many.
_TEXT = "large_string"


def _validated(text: Text) -> Any:  # noqa: ANN401
    try:
        (cells := text_to_arrow(text)).validate(full=True)
    except ValueError:
        raise InputError(NOT_UTF8) from None
    return cells


def _survive_as_doubles(decimals: Any) -> bool:  # noqa: ANN401
    long = decimals.filter(pc.match_substring_regex(decimals, f"^.{{{_EXACT_DIGITS + 2}}}"))
    doubtful = long.filter(pc.not_equal(long.cast(pa.float64()).cast(long.type), long))
    return all(Decimal(repr(float(text))) == Decimal(text) for text in doubtful.tolist())


class _Spelling:
    """Learns whether a column of text may become numbers. It may not if that changes a cell, or makes two alike.

    So 007 and a number of 20 digits stay text, and so does 2024.10 beside 2024.1. Amounts such as 2.50 and 3.75 do not.
    """

    def __init__(self) -> None:
        self._places, self._has_padding = set[int](), False

    def number_types(self, cells: Any) -> list[Any]:  # noqa: ANN401
        """Takes more cells, with points for decimal marks, and returns the types that suit them."""
        kinds = [pa.int64()] if pc.all(pc.match_substring_regex(cells, _WHOLE_NUMBER)).as_py() else []
        if (parts := pc.extract_regex(cells, _DECIMAL)).null_count or not _survive_as_doubles(cells):
            return kinds
        fractions = parts.field("fraction")
        self._places |= set(pc.binary_length(fractions).unique().tolist()) - {0}
        self._has_padding |= bool(pc.any(pc.match_substring_regex(fractions, r"\d0$")).as_py())
        return kinds if self._has_padding and len(self._places) > 1 else [*kinds, pa.float64()]


class KeptColumns:
    """Holds batches of rows. ``put_aside`` may exchange each for something smaller, whose ``load`` brings it back."""

    def __init__(self, options: ReadOptions, put_aside: Callable[[Any], object] | None = None) -> None:
        self.names, self._put_aside, self._has_commas = options.keep or (), put_aside, options.decimal == ","
        self._spellings = defaultdict[str, _Spelling](_Spelling)
        self._batches, self._starts = list[Any](), [0]
        self._types: dict[str, list[Any]] = {}  # Each column has those that all its cells so far could be given.

    def _with_points(self, cells: Any) -> Any:  # noqa: ANN401
        """Beside decimal commas a point parts thousands, so such a cell is made to look like no number."""
        return pc.replace_substring(pc.replace_substring(cells, ".", " "), ",", ".") if self._has_commas else cells

    def _as_type(self, cells: Any, kind: Any) -> Any:  # noqa: ANN401
        if cells.type == pa.large_string() != kind:
            is_given = pc.binary_length(cells).cast(pa.bool_())
            cells = pc.if_else(is_given, self._with_points(cells), pa.nulls(1, cells.type)[0])
        return cells.cast(kind)

    def add(self, columns: Mapping[str, Any]) -> None:
        if not self.names:
            return
        arrays = {name: _validated(each) if isinstance(each, Text) else each for name, each in columns.items()}
        for name, cells in arrays.items():
            fitting = [cells.type] if cells.null_count < len(cells) else self._types.get(name, [])
            if isinstance(columns[name], Text):
                fitting = [*self._spellings[name].number_types(self._with_points(cells)), cells.type]
            elif pa.types.is_integer(cells.type):
                fitting.append(pa.float64())
            if fitting:
                common = [kind for kind in self._types.get(name, fitting) if kind in fitting]
                self._types[name] = common or [pa.large_string()]
        batch = pa.RecordBatch.from_pydict(arrays)
        self._batches.append(self._put_aside(batch) if self._put_aside else batch)
        self._starts.append(self._starts[-1] + batch.num_rows)

    def take(self, names: tuple[str, ...], places: np.ndarray) -> Columns:
        """Returns some columns of the rows at these positions."""
        if not names:
            return {}
        types = {name: self._types.get(name, [pa.type_for_alias(_TEXT)])[0] for name in names}
        order, parts = np.argsort(places, kind="stable"), {name: [pa.nulls(0, kind)] for name, kind in types.items()}
        bounds = np.searchsorted(wanted := places[order], self._starts)
        for at in np.flatnonzero(np.diff(bounds)).tolist():
            batch = self._batches[at].load() if self._put_aside else self._batches[at]
            rows = wanted[bounds[at] : bounds[at + 1]] - self._starts[at]
            for name, kind in types.items():
                parts[name].append(self._as_type(take(batch[name], rows), kind))
        return {name: take(pa.concat_arrays(parts[name]), np.argsort(order)) for name in names}
