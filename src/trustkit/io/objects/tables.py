"""Edges from the columns of frames and of Arrow batches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from trustkit.io.chunks import IdChunks
from trustkit.io.detection.columns import choose_columns
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.objects import matrices
from trustkit.io.objects.libraries import host_column
from trustkit.io.reading import Reading


def id_columns(where: str, names: Sequence[object], reading: Reading, *also_allowed: str) -> tuple[int, int]:
    """The positions of a table's id columns, noted in the summary when there was a choice."""
    reading.options.allow_only("a table", "source", "target", *also_allowed)
    texts = [str(name) for name in names]
    source, target = choose_columns(where, texts or [""], len(texts), reading)
    if len(texts) > 2:
        reading.notes.append(f"{where}: the ids are in {texts[source]!r} and {texts[target]!r}")
    return source, target


def batches_to_chunks(
    where: str, batches: Iterable[Any], source: str | int, target: str | int, row: int = 0
) -> IdChunks:
    for batch in batches:
        for start in range(0, batch.num_rows, matrices.CHUNK_ROWS):
            rows = batch.slice(start, matrices.CHUNK_ROWS)
            yield columns_to_chunk(where, rows.column(source), rows.column(target), row + start)
        row += batch.num_rows


def read_table(table: Any, libraries: set[str], reading: Reading) -> IdChunks:
    if "pyarrow" in libraries:
        batches = (
            table.to_batches() if hasattr(table, "to_batches") else [table] if hasattr(table, "num_rows") else table
        )
        yield from batches_to_chunks("the table", batches, *id_columns("the table", table.schema.names, reading))
        return
    table = table.collect() if "polars" in libraries and hasattr(table, "collect") else table
    positions = id_columns("the frame", list(table.columns), reading)
    columns = [table.iloc[:, at] if "pandas" in libraries else table.to_series(at) for at in positions]
    yield from matrices.read_columns("the frame", *map(host_column, columns))
