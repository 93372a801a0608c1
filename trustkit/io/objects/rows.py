"""Decodes iterables of pairs or of records."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.decoded import CHUNK_ROWS, Batch, Decoding, Table
from trustkit.io.detection.columns import is_clear_header
from trustkit.io.detection.lookalikes import refuse_matrices
from trustkit.io.documents import attribute_columns
from trustkit.io.ids.conversion import is_missing, row_fault
from trustkit.io.matrices import read_array_as_matrix
from trustkit.io.objects.graphs import numbered_ends
from trustkit.io.objects.libraries import as_array
from trustkit.io.read_options import ID_OPTIONS, TABLE_OPTIONS, VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.tables import AS_EDGES, HEAD_ROWS, table_of


def _not_a_pair(where: str, row: int, item: object, kind: str = "pair of ids") -> InputError:
    return row_fault(where, row, f"{item!r:.60} is not a {kind}")


def _bytes_of(value: Any) -> int:
    """Returns about what a record takes, with all that it holds."""
    cells = value.values() if type(value) is dict else value if type(value) is list else ()
    return value.__sizeof__() + sum(
        len(cell) if type(cell) is str else 0 if type(cell) is int else _bytes_of(cell) for cell in cells
    )


def _bytes_of_rows(rows: list[Sequence[Any]]) -> int:
    return 3 * _bytes_of(list(chain(*rows))) + 90 * sum(map(len, rows))


def read_records(where: str, records: Iterator[Any], reading: InputPass) -> Table:
    """Reads mappings, of which the first few name the columns. A record may lack any but the ids'."""
    batches = allowance.in_batches(records, _bytes_of if allowance.is_limited() else lambda record: 256)
    first = next(batches)
    names = list(dict.fromkeys(key for record in first[:HEAD_ROWS] if isinstance(record, Mapping) for key in record))
    known = {"", *(str(name).casefold() for name in names)}
    late = [name for name in reading.options.attributes if name.casefold() not in known and not name.isdecimal()]
    names += [name for name in late if name not in (reading.options.arrays or ())]

    def checked() -> Iterator[Batch]:
        done = 0
        for some in chain([first], batches):
            for row, record in enumerate(some, done):
                if not isinstance(record, Mapping) or None in record:  # csv.DictReader's key for surplus cells
                    raise _not_a_pair(where, row, record, "record like the first")
            done += len(some)
            yield Batch(len(some), lambda at, rows, some=some: [record.get(names[at]) for record in some[rows]])  # type: ignore[misc]

    return Table.of_batches(where, names, len(names), checked())


def _cells(where: str, row: int, item: Any) -> Sequence[Any]:
    if type(item) in (tuple, list):
        return item
    is_group = isinstance(item, Iterable) and not isinstance(item, str | bytes | Mapping)
    if not is_group or (isinstance(item, Set) and len(item) != 2):
        raise _not_a_pair(where, row, item)
    return item.tolist() if hasattr(item := as_array(item), "tolist") else list(item)


def _plain_id(where: str, row: int, end: Any) -> Hashable:
    """Returns an end as a hashable id, or None. A tensor of one number would be hashed by its identity."""
    if getattr(end, "ndim", None) == 0 and not isinstance(end, np.generic):
        return end.item()
    if not isinstance(end, Hashable) or getattr(end, "ndim", None):
        raise row_fault(where, row, f"the id {end!r:.60} is not hashable, so it is not a pair of ids")
    return None if is_missing(end) else end


def _numbered(where: str, sources: list[Any], targets: list[Any], reading: InputPass) -> list[list[Any]]:
    """Returns two columns of ids of any kind as the numbers of vertices."""
    subject = "pairs whose ids are neither all integers nor all text"
    reading.options.allow_only(subject, "format", "arrays", *ID_OPTIONS, *VALUE_OPTIONS)
    are_groups = [[isinstance(end, tuple | frozenset) for end in ends] for ends in (sources, targets)]
    if all(are_groups[1]) and not any(are_groups[0]):
        raise _not_a_pair(where, 0, (sources[0], targets[0]), "pair of ids, but an id and a group of them")
    if all(are_groups[0]) and all(isinstance(end, Real) for end in targets):
        raise _not_a_pair(where, 0, (sources[0], targets[0]), "pair of ids, but an edge and its value; flatten each")
    try:
        vertices = [end for end in dict.fromkeys(chain(*zip(sources, targets, strict=True))) if end is not None]
    except TypeError as problem:
        raise InputError(f"{where}: an id is not hashable ({problem})") from None
    number = dict(zip(vertices, numbered_ends(vertices, [vertices], reading).tolist(), strict=True))
    return [list(map(number.get, ends)) for ends in (sources, targets)]


def _are_plain(columns: list[list[Any]]) -> bool:
    kinds = set(map(type, chain(*columns))) - {type(None)}
    return all(issubclass(kind, str) for kind in kinds) or all(issubclass(kind, int | np.integer) for kind in kinds)


def _as_numbers(column: list[Any]) -> Any:
    """Returns a column of plain integers as an array, which is read without Arrow. Any other stays as it is."""
    if set(map(type, column)) == {int}:
        with suppress(OverflowError):
            return np.array(column, np.int64)
    return column


def _names(first: Any, rows: list[Sequence[Any]], reading: InputPass) -> list[str] | None:
    """Returns the names of a named tuple, or of a header as csv.reader leaves one. That row is then taken out."""
    if hasattr(first, "_fields"):
        return list(first._fields)
    could_be_header = len(rows) > 1 and all(isinstance(cell, str) for cell in rows[0]) and is_clear_header(rows[0])
    if not (could_be_header if reading.options.header is None else reading.options.header):
        return None
    reading.notes.append(f"the first row is a header: {', '.join(map(str, rows[0][:8]))}")
    return [str(cell) for cell in rows.pop(0)]


def _refuse_other_shapes(where: str, rows: list[Sequence[Any]], reading: InputPass) -> None:
    """Refuses lists that are the rows of a matrix, or each vertex's neighbours."""
    head = [["" if cell is None else str(cell) for cell in cells] for cells in rows[:HEAD_ROWS]]
    reading.first_rows[:] = map(" | ".join, head[:3])
    if all(head):
        refuse_matrices(where, head, False, len(rows) <= HEAD_ROWS, reading, AS_EDGES)
    if len(set(map(len, rows))) > 1 and all(type(end) is int and 0 <= end < len(rows) for end in chain(*rows)):
        as_edges = [AS_EDGES] * (min(map(len, rows)) > 1)
        cause = "these look like each vertex's neighbours"
        raise reading.doubt(where, cause, ({"format": "adjlist"}, "if so"), *as_edges)


def read_pairs(where: str, first: Any, items: Iterator[Any], reading: InputPass) -> Decoding:
    """Reads rows of two ids, and perhaps a value, or a key and a dict of attributes as NetworkX gives them."""
    options = reading.options
    shape = ["format"] if options.format in ("dense", "edgelist") else []
    options.allow_only("an iterable of pairs", "header", "arrays", *TABLE_OPTIONS, *shape)
    each = (_cells(where, row, item) for row, item in enumerate(chain([first], items)))
    groups = iter(lambda: list(islice(each, CHUNK_ROWS // 64)), [])
    rows = list(chain(*allowance.gathered(groups, _bytes_of_rows, f"{where}: keeping its pairs")))
    if options.format == "dense":
        if len(set(map(len, rows))) > 1 or not all(isinstance(cell, int | float | None) for cell in chain(*rows)):
            raise InputError(f"{where}: the rows of a matrix are numbers, and as many in each")
        yield from read_array_as_matrix(where, np.array(rows, float), reading)
        return
    names = _names(first, rows, reading)
    reading.assume(header=None, format=options.format or ("edgelist" if options.header is False else None))
    is_table = names is not None or options.source is not None or options.has_time_column
    if type(first) is list and not is_table and not options.format:
        _refuse_other_shapes(where, rows, reading)
    for row, cells in enumerate(rows):
        is_wide = len(cells) > 3 and not (len(cells) == 4 and isinstance(cells[3], Mapping))
        if len(cells) < 2 or (is_wide and not is_table):
            raise _not_a_pair(where, row, cells)
    width = len(names) if names else max(map(len, rows))
    columns = [[cells[at] if at < len(cells) else None for cells in rows] for at in range(width)]
    if names and names[0] == "Index":  # as itertuples adds
        names, columns = names[1:], columns[1:]
    if not is_table and any(isinstance(cell, Mapping) for cell in columns[-1][:1]) and width > 2:
        keys = [name or "weight" for name in options.attributes] or ["weight"]
        found = attribute_columns([data if isinstance(data, Mapping) else {} for data in columns[-1]], keys)
        names, columns[2:] = ["source", "target", *found], found.values()
        reading.assume(keep_zeros=not options.drop_zeros)  # A graph has declared these.
    ends = None
    starts_with_ends = options.source is None and (len(columns) == 2 or not (names or options.time in ("0", "1")))
    if (starts_with_ends or not is_table) and not _are_plain(columns[:2]):
        columns[:2] = [[_plain_id(where, row, end) for row, end in enumerate(side)] for side in columns[:2]]
        if not _are_plain(columns[:2]) and not (len(columns) > 2 and _are_plain(columns[1:3])):
            columns[:2], ends = _numbered(where, columns[0], columns[1], reading), (0, 1)
    yield table_of(where, names, list(map(_as_numbers, columns)))._replace(ends=ends)
