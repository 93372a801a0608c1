"""Graphs whose two columns are separate id spaces. Their ids come back as left:1 and right:1."""

from collections.abc import Sequence, Sized

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Rows, Text
from trustkit.io.ids.conversion import arrow_numbers, arrow_to_text, columns_to_chunk, ids_as_column, take_ids
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import Array, ArrowArray, interleave
from trustkit.structures.columns import arrow_array, arrow_text, as_arrow, take
from trustkit.system.deferred import pa, pc

RIGHT_SIDE = 1 << 62


def bipartite_names(codes: np.ndarray) -> ArrowArray:
    sides = take(arrow_text(["left", "right"]), codes // RIGHT_SIDE)
    return pc.binary_join_element_wise(sides, arrow_array(codes % RIGHT_SIDE).cast(sides.type), arrow_text(":")[0])


def declare_sides(where: str, first: int, left: int, right: int, reading: InputPass) -> None:
    """Declares the two id spaces of a matrix. Its indices then need no names until a table shows them."""
    reading.names = bipartite_names
    reading.declare(where, range(first, first + left), range(RIGHT_SIDE + first, RIGHT_SIDE + first + right))


def check_indices(where: str, ends: Sequence[Array], sizes: Sequence[int], first: int = 0) -> None:
    """Refuses an index that lies beyond its side's size. The ends may be on any device."""
    for ids, size in zip(ends, sizes, strict=False):
        if len(ids) and (int(ids.min()) < first or int(ids.max()) >= first + size):
            raise InputError(f"{where}: an index is outside the declared range {first} to {first + size - 1}")


def declared_vertices(
    where: str, ids: Sized, reading: InputPass, side: int = 0, groups: ArrowArray | None = None
) -> Rows:
    """Returns ids that the input declares to be distinct vertices. In a two-mode graph, 1 is the right side."""
    reading.keeps_ids_apart, loops = True, columns_to_chunk(where, ids, ids)
    if reading.options.bipartite:
        loops = take_ids(with_sides(loops, reading), np.arange(side, 2 * len(ids), 2).repeat(2))
    return reading.lone(loops, groups)


def with_sides(ids: IdChunk, reading: InputPass) -> IdChunk:
    """Tells the two id spaces of a two-mode graph apart. Any other graph's ids stay as they are."""
    if reading.names is bipartite_names and not isinstance(ids, Text):
        codes = ids.astype(np.int64)
        codes[1::2] += RIGHT_SIDE
        return codes
    if not reading.options.bipartite:
        return ids
    ends = as_arrow(ids_as_column(ids))
    left, right = (pc.dictionary_encode(take(ends, np.arange(side, len(ends), 2))) for side in (0, 1))
    names = [
        pc.utf8_replace_slice(coded.dictionary.cast(pa.large_string()), 0, 0, prefix)
        for coded, prefix in ((left, "left:"), (right, "right:"))
    ]
    pairs = interleave(arrow_numbers(left.indices), arrow_numbers(right.indices) + len(names[0]))
    return arrow_to_text(pa.concat_arrays(names))._replace(pairs=pairs)
