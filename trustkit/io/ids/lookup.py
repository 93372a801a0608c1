"""From the user's ids to a graph's vertices, in one pass over the graph's ids."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.ids.conversion import exact_column, whole_numbers
from trustkit.structures.arrays import ArrowArray, Ids, distinct
from trustkit.structures.labels import Labels

_UNKNOWN = -2
_DECLARED = -1
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,19}")


class Found(NamedTuple):
    inner: np.ndarray  # -1 for a vertex without edges
    codes: Ids  # as in ``Labels.seen``


def _plain(ids: Ids, subject: str) -> Ids:
    """Returns the ids as integers or as text."""
    if not isinstance(ids, np.ndarray) or ids.dtype != object:
        return ids
    return exact_column(subject, ids, 0) if len(ids) else np.empty(0, np.int64)


def _as_integers(ids: Ids, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ids as integers, and whether each really is one."""
    numbers = ids if isinstance(ids, np.ndarray) else whole_numbers(ids, []) if len(ids) else np.empty(0, dtype)
    limits = np.iinfo(dtype)
    if numbers is None:  # some id is about to be reported, so this may be slow
        written = [int(text) if _WHOLE.fullmatch(text) else limits.max + 1 for text in ids.tolist()]
        fits = [limits.min <= number <= limits.max for number in written]
        return np.array([number if fit else 0 for number, fit in zip(written, fits, strict=True)], dtype), np.array(
            fits
        )
    return numbers.astype(dtype, copy=False), (numbers >= limits.min) & (numbers <= limits.max)


def _among_integers(table: np.ndarray, ids: np.ndarray) -> np.ndarray:
    hits = np.flatnonzero(np.isin(table, distinct(ids)))
    is_known = np.isin(ids, known := table[hits])
    places = np.full(len(ids), _UNKNOWN)
    places[is_known] = hits[_native.IntegerDictionary(known.view(np.int64)).number(ids[is_known].view(np.int64))]
    return places


def _among_text(table: ArrowArray, ids: Ids) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    ids = (pa.array(ids) if isinstance(ids, np.ndarray) else ids).cast(table.type)
    hits = pc.indices_nonzero(pc.is_in(table, ids)).to_numpy().view(np.int64)
    return np.append(hits, _UNKNOWN)[pc.index_in(ids, table.take(hits)).fill_null(-1).to_numpy()]


def _among_objects(labels: Labels, ids: Ids) -> np.ndarray:
    """Finds ids among vertices that are any objects. A file can give only the text of an id."""
    places = [labels.places.get(each, _UNKNOWN) if isinstance(each, Hashable) else _UNKNOWN for each in ids.tolist()]
    if _UNKNOWN in places:
        spelled = {str(vertex): at for vertex, at in labels.places.items()}
        given = zip(places, ids.tolist(), strict=True)
        places = [spelled.get(str(each), at) if at == _UNKNOWN else at for at, each in given]
    return np.array(places, np.int64)


def find_vertices(labels: Labels, connected: int, ids: Ids, subject: str) -> Found:
    """Raises InputError for an id that the graph lacks."""
    codes, table = labels.named if labels.names else (labels.seen, labels.seen)
    numbers = None
    if not isinstance(table, np.ndarray):
        places = _among_text(table, _plain(ids, subject))
    elif table.dtype == object:
        places = _among_objects(labels, ids)
    else:
        numbers, fits = _as_integers(_plain(ids, subject), table.dtype)
        places = _among_integers(table, numbers)
        for span in () if labels.names else labels.declared:
            places[(places == _UNKNOWN) & (numbers >= span.start) & (numbers < span.stop)] = _DECLARED
        places[~fits] = _UNKNOWN
    if len(unknown := np.flatnonzero(places == _UNKNOWN)):
        first, others = ids.take(unknown[:1]).tolist()[0], len(set(map(str, ids.take(unknown).tolist()))) - 1
        raise InputError(
            f"{subject}: the graph has no vertex {first!r:.80}" + (f", nor {others:,} more of them" if others else "")
        )
    own = codes.take(places) if numbers is None or labels.names else numbers
    return Found(np.where(places < connected, places, -1), own)
