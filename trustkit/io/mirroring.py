"""Under --directed, an edge that its input calls undirected is a mutual link, and so gets a second row."""

from __future__ import annotations

import numpy as np

from trustkit.io.chunks import EdgeChunk, IdChunks, Text, Valued, ids_in
from trustkit.io.ids.conversion import text_to_arrow
from trustkit.io.reading import Reading
from trustkit.structures.arrays import interleave


def reversed_rows(chunk: EdgeChunk, is_undirected: np.ndarray | bool = True) -> EdgeChunk:
    """Returns the rows with their ends exchanged, and without the loops."""
    ids = ids_in(chunk)
    if isinstance(ids, Text):
        pairs, codes = np.arange(len(ids.offsets) - 1) if ids.pairs is None else ids.pairs, text_to_arrow(ids)
        ends = codes.dictionary_encode().indices.to_numpy()[pairs]  # type: ignore[attr-defined]
    else:
        pairs = ends = ids
    rows = np.flatnonzero((ends[0::2] != ends[1::2]) & is_undirected)
    turned = interleave(pairs[1::2][rows], pairs[0::2][rows])
    ids = ids._replace(pairs=turned) if isinstance(ids, Text) else turned
    return Valued(ids, chunk.values[rows]) if isinstance(chunk, Valued) else ids


def with_mirrors(chunks: IdChunks, reading: Reading) -> IdChunks:
    """Yields the chunks, and the reverse of each undirected row.

    A reader may mark its input at any time before its first edge.
    """
    for chunk in chunks:
        yield chunk
        if reading.is_mirrored:
            yield reversed_rows(chunk)
