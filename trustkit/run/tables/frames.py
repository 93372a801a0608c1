"""Data frames of the library that ``frames=`` names. They share the memory of the columns that they are made of."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trustkit.engines import create_engine
from trustkit.errors import UsageError
from trustkit.structures.arrays import Columns
from trustkit.structures.columns import arrow_array, arrow_text, as_arrow
from trustkit.structures.labels import Labels
from trustkit.system.deferred import pa
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

Frame = Any  # Its library is known only at run time.


def require_distinct_texts(labels: Labels, library: str) -> None:
    """Refuses ids that are Python's objects, if two of them would be one text in this library's frames."""
    if library == "pandas" or not labels.names:
        return
    if getattr(labels.shown(labels.seen[:1]), "dtype", None) != np.dtype(object):
        return
    first_with: dict[str, object] = {}
    for vertex in labels.named[1].tolist():
        if (other := first_with.setdefault(str(vertex), vertex)) is not vertex:
            raise UsageError(
                f"{flag('frames', library)} gives these ids as text, in which {other!r:.40} and {vertex!r:.40} are "
                f"the same; {flag('frames', 'pandas')} keeps them apart"
            )


def frame_of(library: str, columns: Columns) -> Frame:
    if library == "pandas":
        return create_engine("cpu", ThreadPool(1)).frame(columns)
    table = pa.Table.from_arrays(list(map(as_arrow, columns.values())), list(columns))
    if library == "arrow":
        return table
    import polars

    return polars.from_arrow(table, rechunk=False)


def frame_of_records(library: str, records: Sequence[Mapping[str, object]]) -> Frame:
    """Takes a few rows of numbers and text. A number that a row lacks is missing."""
    columns: Columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        cells, is_present = [record.get(name, 0) for record in records], np.array([name in each for each in records])
        columns[name] = arrow_text(cells) if isinstance(cells[0], str) else arrow_array(np.array(cells), is_present)
    return frame_of(library, columns)


def with_attributes(frame: Frame, attributes: Mapping[str, object]) -> Frame:
    """Returns the frame with some facts about all its rows: in its ``attrs``, or as JSON in an Arrow table's schema."""
    if hasattr(frame, "replace_schema_metadata"):
        return frame.replace_schema_metadata({name: json.dumps(value) for name, value in attributes.items()})
    frame.attrs = dict(attributes)
    return frame
