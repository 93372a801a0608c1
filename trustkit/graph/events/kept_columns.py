"""The columns of --keep. They are only carried along, so they stay in Arrow, on the host and in the input's order."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Text
from trustkit.io.ids.conversion import text_to_arrow
from trustkit.io.reading import NOT_UTF8
from trustkit.structures.arrays import Columns
from trustkit.structures.columns import take
from trustkit.system.deferred import pa, pc

# A file's column becomes numbers only if that changes no cell's meaning, so 007 and a number of 20 digits stay text.
_NUMBERS = {
    "int64": r"^(0|-?[1-9]\d{0,17}|)$",
    "double": r"^(-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]\d\d?)?|)$",
}
_TEXT = "large_string"


def _validated(text: Text) -> Any:  # noqa: ANN401
    try:
        (cells := text_to_arrow(text)).validate(full=True)
    except ValueError:
        raise InputError(NOT_UTF8) from None
    return cells


def _as_type(cells: Any, kind: Any) -> Any:  # noqa: ANN401
    if cells.type == pa.large_string() != kind:
        cells = pc.if_else(pc.binary_length(cells).cast(pa.bool_()), cells, pa.nulls(1, cells.type)[0])
    return cells.cast(kind)


class KeptColumns:
    """Holds batches of rows. ``put_aside`` may exchange each for something smaller, whose ``load`` brings it back."""

    def __init__(self, names: tuple[str, ...], put_aside: Callable[[Any], object] | None = None) -> None:
        self.names, self._put_aside = names, put_aside
        self._batches, self._starts = list[Any](), [0]
        self._types: dict[str, list[Any]] = {}  # Each column has those that all its cells so far could be given.

    def add(self, columns: Mapping[str, Any]) -> None:
        if not self.names:
            return
        arrays = {name: _validated(each) if isinstance(each, Text) else each for name, each in columns.items()}
        for name, cells in arrays.items():
            fitting = [cells.type] if cells.null_count < len(cells) else self._types.get(name, [])
            if isinstance(columns[name], Text):
                matches = (
                    kind for kind, form in _NUMBERS.items() if pc.all(pc.match_substring_regex(cells, form)).as_py()
                )
                fitting = [*map(pa.type_for_alias, matches), cells.type]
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
                parts[name].append(_as_type(take(batch[name], rows), kind))
        return {name: take(pa.concat_arrays(parts[name]), np.argsort(order)) for name in names}
