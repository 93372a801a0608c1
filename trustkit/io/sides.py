"""Graphs whose two columns are separate id spaces. Their ids come back as left:1 and right:1."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from trustkit.io.chunks import IdChunk, IdChunks, Text, ids_in, with_ids
from trustkit.io.ids.conversion import arrow_to_text, text_to_arrow
from trustkit.io.reading import Reading
from trustkit.structures.arrays import ArrowArray, interleave

RIGHT_SIDE = 1 << 62


def bipartite_names(codes: np.ndarray) -> ArrowArray:
    import pyarrow as pa
    import pyarrow.compute as pc

    sides = pc.if_else(codes >= RIGHT_SIDE, "right", "left")
    return pc.binary_join_element_wise(sides, pa.array(codes % RIGHT_SIDE).cast(pa.string()), ":").cast(
        pa.large_string()
    )


def declare_sides(where: str, first: int, left: int, right: int, reading: Reading) -> None:
    """Declares the two id spaces of a matrix, whose reader then passes its indices through ``on_sides``."""
    reading.names = bipartite_names
    reading.declare(where, range(first, first + left), range(RIGHT_SIDE + first, RIGHT_SIDE + first + right))


def on_sides(indices: np.ndarray) -> np.ndarray:
    codes = indices.astype(np.int64)
    codes[1::2] += RIGHT_SIDE
    return codes


def name_sides(left: Sequence[object], right: Sequence[object], pairs: np.ndarray, reading: Reading) -> Text:
    """Returns named ids, given positions among a matrix's rows and columns. Each name is a vertex, by way of a loop."""
    import pyarrow as pa

    names = pa.array(
        [f"{side}:{name}" for side, names in (("left", left), ("right", right)) for name in names], pa.string()
    )
    pairs[1::2] += len(left)
    reading.has_sides, reading.lone_vertices = True, reading.lone_vertices + len(names)
    return arrow_to_text(names)._replace(pairs=np.concatenate([pairs, np.arange(len(names)).repeat(2)]))


def _named(ids: IdChunk) -> Text:
    import pyarrow as pa
    import pyarrow.compute as pc

    ends = text_to_arrow(ids) if isinstance(ids, Text) else pa.array(ids)
    pairs = ids.pairs if isinstance(ids, Text) and ids.pairs is not None else np.arange(len(ends))
    left, right = (pc.dictionary_encode(ends.take(pairs[side::2])) for side in (0, 1))
    names = [
        pc.utf8_replace_slice(coded.dictionary.cast(pa.large_string()), 0, 0, prefix)
        for coded, prefix in ((left, "left:"), (right, "right:"))
    ]
    pairs = interleave(left.indices.to_numpy(), right.indices.to_numpy() + len(names[0]))
    return arrow_to_text(pa.concat_arrays(names))._replace(pairs=pairs)


def with_sides(chunks: IdChunks, reading: Reading) -> IdChunks:
    """Tells the two id spaces of a bipartite graph apart, for any ids whose reader has not done so already."""
    for chunk in chunks:
        if reading.options.bipartite and not reading.has_sides and reading.names is not bipartite_names:
            chunk = with_ids(chunk, _named(ids_in(chunk)))
        yield chunk
