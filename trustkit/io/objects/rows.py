"""Edges from iterables of pairs or of records."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, islice
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.column_plan import weight_column
from trustkit.io.detection.columns import usual_columns
from trustkit.io.ids.conversion import is_missing, missing_id
from trustkit.io.objects.graphs import read_named
from trustkit.io.objects.libraries import as_array
from trustkit.io.objects.tables import CHUNK_ROWS, HEAD_ROWS, Batch, read_batches, read_columns
from trustkit.io.reading import TABLE_OPTIONS, Reading
from trustkit.io.values import finite_values, in_rows_from


def _not_a_pair(where: str, row: int, item: object, kind: str = "pair of ids") -> InputError:
    return InputError(f"{where}, row {row:,} (counted from 0): {item!r:.60} is not a {kind}")


def read_records(where: str, records: Iterator[Any], reading: Reading) -> IdChunks:
    """Reads mappings, of which the first few name the columns. A record may lack any but the ids'."""
    head = list(islice(records, HEAD_ROWS))
    names = list(dict.fromkeys(key for record in head if isinstance(record, Mapping) for key in record))
    names += [name for name in dict.fromkeys(reading.options.attributes) if name not in names and not name.isdecimal()]

    def batches(records: Iterator[Any]) -> Iterator[Batch]:
        done = 0
        while some := list(islice(records, CHUNK_ROWS // 4)):
            for row, record in enumerate(some, done):
                if not isinstance(record, Mapping) or None in record:  # csv.DictReader's key for surplus cells
                    raise _not_a_pair(where, row, record, "record like the first")
            done += len(some)
            yield Batch(len(some), lambda at, rows, some=some: [record.get(names[at]) for record in some[rows]])  # type: ignore[misc]

    return read_batches(where, names, len(names), batches(chain(head, records)), reading)


def _cells(where: str, row: int, item: Any) -> Sequence[Any]:
    if type(item) in (tuple, list):
        return item
    if (
        isinstance(item, str | bytes | Mapping)
        or not isinstance(item, Iterable)
        or (isinstance(item, Set) and len(item) != 2)
    ):
        raise _not_a_pair(where, row, item)
    return item.tolist() if hasattr(item := as_array(item), "tolist") else list(item)


def _plain_id(where: str, row: int, end: Any) -> Hashable:
    """Returns an end as a hashable id. A tensor of one number would be hashed by its identity."""
    if is_missing(end):
        raise missing_id(where, row)
    if getattr(end, "ndim", None) == 0 and not isinstance(end, np.generic):
        return end.item()
    if not isinstance(end, Hashable) or getattr(end, "ndim", None):
        raise InputError(
            f"{where}, row {row:,} (counted from 0): the id {end!r:.60} is not hashable, so it is not a pair of ids"
        )
    return end


def _read_any_ids(where: str, names: list[str] | None, columns: list[list[Any]], reading: Reading) -> IdChunks:
    reading.options.allow_only("pairs whose ids are neither all integers nor all text", "weight")
    sources, targets, name, values = columns[0], columns[1], reading.options.weight, None
    if name is not None:
        values = finite_values(columns[weight_column(where, names, len(columns), (0, 1), name)], in_rows_from(where))
    if all(isinstance(end, tuple | frozenset) for end in targets) and not any(
        isinstance(end, tuple | frozenset) for end in sources
    ):
        raise _not_a_pair(where, 0, (sources[0], targets[0]), "pair of ids, but an id and a group of them")
    try:
        vertices = dict.fromkeys(chain.from_iterable(zip(sources, targets, strict=True)))
    except TypeError as problem:
        raise InputError(f"{where}: an id is not hashable ({problem})") from None
    return read_named(vertices, zip(sources, targets, strict=True), reading, values)


def _are_plain(ends: Iterable[object]) -> bool:
    kinds = set(map(type, ends))
    return all(issubclass(kind, str) for kind in kinds) or all(issubclass(kind, int | np.integer) for kind in kinds)


def _names(first: Any, rows: list[Sequence[Any]], reading: Reading) -> list[str] | None:
    """Returns the names of a named tuple, or of a header as csv.reader leaves one. That row is then taken out."""
    if hasattr(first, "_fields"):
        return list(first._fields)
    if reading.options.header is None and all(isinstance(cell, str) for cell in rows[0]):
        if not ((usual := usual_columns(rows[0])) and usual.clear and len(rows) > 1):
            return None
    elif not reading.options.header:
        return None
    reading.notes.append(f"the first row is a header: {', '.join(map(str, rows[0][:8]))}")
    return [str(cell) for cell in rows.pop(0)]


def _cost(rows: list[Sequence[Any]]) -> int:
    return 120 * sum(map(len, rows))


def read_pairs(where: str, first: Any, items: Iterator[Any], reading: Reading) -> IdChunks:
    """Reads rows of two ids, and perhaps a value, or a key and a dict of attributes as NetworkX gives them."""
    reading.options.allow_only("an iterable of pairs", "header", *TABLE_OPTIONS)
    each = (_cells(where, row, item) for row, item in enumerate(chain([first], items)))
    groups = iter(lambda: list(islice(each, CHUNK_ROWS // 4)), [])
    rows = list(chain.from_iterable(allowance.gathered(groups, _cost, f"{where}: keeping its pairs")))
    names = _names(first, rows, reading)
    is_table = names is not None or reading.options.source is not None
    for row, cells in enumerate(rows):
        if len(cells) < 2 or (
            len(cells) > 3 and not is_table and not (len(cells) == 4 and isinstance(cells[3], Mapping))
        ):
            raise _not_a_pair(where, row, cells)
    width = len(names) if names else max(map(len, rows))
    columns = [[cells[at] if at < len(cells) else None for cells in rows] for at in range(width)]
    if names and names[0] == "Index":  # as itertuples adds
        names, columns = names[1:], columns[1:]
    if not is_table and any(isinstance(cell, Mapping) for cell in columns[-1][:1]) and width > 2:
        keys = list(dict.fromkeys(reading.options.attributes)) or ["weight"]
        names = ["source", "target", *keys]
        columns[2:] = [[data.get(key) if isinstance(data, Mapping) else None for data in columns[-1]] for key in keys]
    table = reading.part(header=None)
    if not is_table or (reading.options.source is None and len(columns) == 2):
        if not _are_plain(chain(*columns[:2])):
            columns[:2] = [[_plain_id(where, row, end) for row, end in enumerate(ends)] for ends in columns[:2]]
        if not _are_plain(chain(*columns[:2])) and not (len(columns) > 2 and _are_plain(chain(*columns[1:3]))):
            return _read_any_ids(where, names, columns, reading)
    return read_columns(where, names, columns, table)
