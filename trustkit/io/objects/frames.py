"""Edges from pandas and cuDF frames, which may also hold a matrix, or keep their ids in an index."""

from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Batch, Decoding, Table
from trustkit.io.detection.columns import is_attribute, is_measure, kinship, paired_columns, usual_columns
from trustkit.io.objects.libraries import host_column, is_on_device, libraries_of
from trustkit.io.reading import InputPass
from trustkit.io.tables import AS_EDGES, LABELS
from trustkit.wording import flag

_WHERE = "the frame"


def _starts_with_labels(frame: Any) -> bool:
    return frame.shape[1] > 0 and getattr(frame.dtypes.iloc[0], "kind", "O") not in "biuf"


def _index_levels(frame: Any, reading: InputPass) -> dict[str, Any]:
    """Returns the index's levels, if the ids or a column that an option names are among them."""
    index, names, options = frame.index, [str(name) for name in frame.columns], reading.options
    levels = [f"level_{at}" if name is None else str(name) for at, name in enumerate(index.names)]
    asked = {*(options.source or ()), *(options.target or ()), *options.attributes}
    if options.format == "dense":
        has_labels = type(index).__name__ != "RangeIndex" and not _starts_with_labels(frame)
        return {LABELS: index.to_series()} if has_labels else {}
    holds_ids = not asked.isdisjoint(set(levels) - set(names))
    if not (holds_ids or options.source or usual_columns(names)):
        kinds = ((name, str(kind)) for name, kind in zip(names, frame.dtypes, strict=True) if name not in asked)
        others = [name for name, kind in kinds if not is_attribute(name) and "float" not in kind.lower()]
        is_pair = len(levels) > 1 and (len(others) < 2 or kinship(*levels[:2]) == "one kind" != kinship(*others[:2]))
        holds_ids = bool(usual_columns(levels + names)) or is_pair
        is_end = len(levels) == 1 and index.name and not (index.is_unique or is_measure(levels[0]) or not others)
        if (len(levels) > 1 or (is_end and index.dtype.kind != "M")) and not holds_ids:
            choices = (levels + others, "if so"), (others, "if not")
            ways = (({"source": ends[0], "target": ends[1]}, when) for ends, when in choices if ends[1:])
            raise reading.doubt(_WHERE, "the ids could be in its index", *ways)
    return {name: index.get_level_values(at).to_series() for at, name in enumerate(levels)} if holds_ids else {}


def _is_labelled_matrix(frame: Any) -> bool:
    rows, width = frame.shape
    has_labels = type(frame.index).__name__ != "RangeIndex" and rows == width > 1
    return has_labels and set(frame.index) == set(frame.columns) and set(frame.columns) != set(range(width))


def _is_pivot(frame: Any) -> bool:
    """Tells whether both axes have a name, as ``pivot`` and ``crosstab`` leave them, and all cells are numbers."""
    has_named_axes = getattr(getattr(frame, "index", None), "name", None) and getattr(frame.columns, "name", None)
    are_numbers = has_named_axes and all(getattr(kind, "kind", "O") in "biuf" for kind in frame.dtypes)
    return bool(are_numbers) and not (
        usual_columns(names := list(map(str, frame.columns))) or paired_columns(names[:2])
    )


def _is_transposed(frame: Any) -> bool:
    rows, width = frame.shape
    if rows != 2 or width <= 2 or len(set(map(str, frame.dtypes))) > 1:
        return False
    has_end_names = "pandas" in libraries_of(frame) and usual_columns(list(map(str, frame.index)))
    return bool(has_end_names) or list(map(str, frame.columns)) == list(map(str, range(width)))


def lists_neighbours(series: Any, reading: InputPass) -> bool:
    """Tells whether a Series has each vertex's neighbours, as a group-by leaves them, and not an edge in each cell."""
    if not (series.index.is_unique and all(isinstance(cell, list | set | np.ndarray) for cell in series)):
        return False
    if reading.options.format or reading.options.describes_table:
        return reading.options.format == "adjlist"
    lengths, has_ids = list(map(len, series)), series.index.name is not None or series.index.dtype.kind != "i"
    if not lengths or (not has_ids and min(lengths) > 1):
        return False
    if not has_ids or len(set(lengths)) == 1 or 2 * (lengths.count(2) + lengths.count(3)) > len(lengths):
        ways = ({"format": "adjlist"}, "if so"), ({"format": "edgelist"}, "if each cell is an edge")
        raise reading.doubt("the Series", "its cells could be the neighbours of the ids in its index", *ways)
    return True


def aligned(name: str, series: Any, index: Any) -> Any:
    """Returns a pandas Series in the order of an index, as pandas itself would take it. Anything else stays."""
    are_pandas = "pandas" in libraries_of(series) & libraries_of(index) and hasattr(series, "reindex")
    if not are_pandas or series.index.equals(index):
        return series
    if not series.index.is_unique or not index.isin(series.index).all():
        raise InputError(f"the index of {name} does not match that of the rows; to go by position, pass its to_numpy()")
    return series.reindex(index)


def read_frame(frame: Any, reading: InputPass) -> Decoding:
    libraries, options = libraries_of(frame), reading.options
    if options.format not in (None, "dense", "edgelist"):
        raise UsageError(f"{flag('format', options.format)} does not apply to a frame")
    is_open = (options.format, options.source, options.time) == (None, None, None)
    if is_open and "pandas" in libraries and _is_labelled_matrix(frame):
        reading.notes.append(f"{_WHERE}: read as a matrix")
        reading.assume(format="dense")
    elif is_open and _is_transposed(frame):
        raise reading.doubt(_WHERE, "its two rows could be the sources and the targets, so transpose it", AS_EDGES)
    elif is_open and _is_pivot(frame):
        raise reading.doubt(
            _WHERE, "this looks like a pivot table", ({"format": "dense"}, "if it is a matrix"), AS_EDGES
        )
    names = list(frame.columns)
    levels = _index_levels(frame, reading) if hasattr(frame, "index") else {}
    converted: dict[int, Any] = {}

    def cells(at: int, rows: slice) -> Any:
        if at not in converted:
            column = list(levels.values())[at] if at < len(levels) else frame.iloc[:, at - len(levels)]
            converted[at] = column.reset_index(drop=True) if is_on_device(frame) else host_column(column)
        return converted[at][rows]

    batch = Batch(len(frame), cells, is_on_device(frame))
    yield Table.of_batches(_WHERE, [*levels, *names], len(levels) + len(names), [batch])
