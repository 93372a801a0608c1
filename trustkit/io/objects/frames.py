"""Edges from pandas, cuDF and Polars frames, which may also hold a matrix, or keep their ids in an index."""

from __future__ import annotations

from typing import Any

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.columns import is_attribute, usual_columns
from trustkit.io.objects import matrices
from trustkit.io.objects.libraries import host_column, is_on_device, libraries_of
from trustkit.io.objects.tables import Batch, read_batches
from trustkit.io.reading import Reading
from trustkit.wording import flag

_WHERE = "the frame"


def _index_levels(frame: Any, reading: Reading) -> dict[str, Any]:
    """Returns the index's levels, if the ids are among them."""
    index, names, options = frame.index, [str(name) for name in frame.columns], reading.options
    levels = [f"level_{at}" if name is None else str(name) for at, name in enumerate(index.names)]
    asked = {
        str(name)
        for name in (options.source, options.target, options.weight, *(each.column for each in options.conditions))
    }
    if options.source is not None:
        holds_ids = not asked.isdisjoint(set(levels) - set(names))
    elif usual_columns(names):
        holds_ids = False
    else:
        others = [
            name
            for name, kind in zip(names, frame.dtypes, strict=True)
            if not is_attribute(name) and "float" not in str(kind).lower()
        ]
        holds_ids = bool(usual_columns(levels + names)) or (len(levels) > 1 and len(others) < 2)
        if len(levels) > 1 and not holds_ids:
            reading.warnings.append(
                f"{_WHERE}: the ids were taken from its columns, and not from its index ({', '.join(levels)}); "
                f"{flag('source')} and {flag('target')} may name either"
            )
    return {name: index.get_level_values(at).to_series() for at, name in enumerate(levels)} if holds_ids else {}


def _is_labelled_matrix(frame: Any) -> bool:
    rows, width = frame.shape
    has_labels = type(frame.index).__name__ != "RangeIndex" and rows == width > 1
    return has_labels and set(frame.index) == set(frame.columns) and set(frame.columns) != set(range(width))


def _read_matrix(frame: Any, reading: Reading) -> IdChunks:
    """Reads a frame as a dense matrix.

    The rows' labels are in the index, or in a first column that no cell could be in.
    """
    reading.options.allow_only("a dense matrix", "format", "bipartite", "weight")
    if "pandas" not in libraries_of(frame):
        frame = frame.to_pandas()
    rows, width = frame.shape
    if width and (frame.dtypes.iloc[0].kind not in "biuf" or (width == rows + 1 and not reading.options.bipartite)):
        frame = frame.set_index(frame.columns[0])
    left, right = [str(name) for name in frame.index], [str(name) for name in frame.columns]
    if type(frame.index).__name__ == "RangeIndex" and len(left) == len(right) and not reading.options.bipartite:
        left = right
    try:
        cells = frame.to_numpy(float)
    except (TypeError, ValueError):
        raise InputError(f"{_WHERE}: a cell of the matrix is not a number") from None
    return matrices.read_labelled(_WHERE, cells, left, right, reading)


def _refuse_transposed(frame: Any) -> None:
    rows, width = frame.shape
    if rows == 2 and width > 2 and len({str(kind) for kind in frame.dtypes}) == 1:
        has_end_names = (
            hasattr(frame, "index") and "pandas" in libraries_of(frame) and usual_columns(list(map(str, frame.index)))
        )
        if has_end_names or [str(name).removeprefix("column_") for name in frame.columns] == list(
            map(str, range(width))
        ):
            raise InputError(
                f"{_WHERE}: its two rows could be the sources and the targets; if so transpose it, "
                f"and otherwise pass {flag('source')} and {flag('target')}"
            )


def read_frame(frame: Any, reading: Reading) -> IdChunks:
    libraries, options = libraries_of(frame), reading.options
    if options.format not in (None, "dense", "edgelist"):
        raise UsageError(f"{flag('format', options.format)} does not apply to a frame")
    is_open = options.format is None and options.source is None
    if options.format == "dense" or (is_open and "pandas" in libraries and _is_labelled_matrix(frame)):
        reading.notes.append(f"{_WHERE}: read as a matrix")
        return _read_matrix(frame, reading)
    if is_open:
        _refuse_transposed(frame)
    names = list(frame.columns)
    if "polars" in libraries:
        return read_batches(_WHERE, names, len(names), [Batch.of_columns(frame.get_columns())], reading)
    levels = _index_levels(frame, reading) if hasattr(frame, "index") else {}
    converted: dict[int, Any] = {}

    def cells(at: int, rows: slice) -> Any:
        if at not in converted:
            column = list(levels.values())[at] if at < len(levels) else frame.iloc[:, at - len(levels)]
            converted[at] = column.reset_index(drop=True) if is_on_device(frame) else host_column(column)
        return converted[at][rows]

    batch = Batch(len(frame), cells, is_on_device(frame))
    return read_batches(_WHERE, [*levels, *names], len(levels) + len(names), [batch], reading)


def read_series(series: Any, reading: Reading) -> IdChunks | None:
    """Reads a Series that has the ids in its index and a value for each pair, as a group-by or ``stack`` leaves it."""
    if series.index.nlevels < 2:
        return None
    return read_frame(series.to_frame("value" if series.name in (None, *series.index.names) else series.name), reading)
