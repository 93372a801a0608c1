"""From the user's ids to a graph's vertices, in one pass over the graph's ids."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.detection.spellings import folded
from trustkit.io.ids.conversion import arrow_numbers, exact_column, whole_numbers
from trustkit.structures.arrays import ArrowArray, Ids, distinct
from trustkit.structures.columns import arrow_array, as_arrow, filled, take
from trustkit.structures.labels import Labels
from trustkit.structures.option import option
from trustkit.system.deferred import pc
from trustkit.wording import flag

_UNKNOWN = -2
_DECLARED = -1
_IDS_AT_ONCE = 1 << 16
_SIDES = ("left:", "right:")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,19}")


class Found(NamedTuple):
    inner: np.ndarray  # -1 for a vertex without edges
    ids: Ids  # They are codes, as in ``Labels.seen``, unless some are unknown.
    shown: Callable[[Ids], Ids]  # It turns those into the user's ids.


def unknown_option() -> Any:  # noqa: ANN401
    return option(
        "What an id that the graph lacks is: an error, which is the default, or a vertex without edges.",
        choices=("error", "zero"),
    )


def _plain(ids: Ids, subject: str) -> Ids:
    """Returns the ids as integers or as text."""
    if not isinstance(ids, np.ndarray) or ids.dtype != object:
        return ids
    return exact_column(subject, ids, 0) if len(ids) else np.empty(0, np.int64)


def _as_integers(ids: Ids, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ids as integers, and whether each really is one."""
    numbers = ids if isinstance(ids, np.ndarray) else whole_numbers(ids) if len(ids) else np.empty(0, dtype)
    limits = np.iinfo(dtype)
    if numbers is not None and np.can_cast(numbers.dtype, dtype):
        return numbers, np.ones(1, bool)  # They may be very many, so they are not widened.
    if numbers is None:  # some id is about to be reported, so this may be slow
        written = [int(text) if _WHOLE.fullmatch(text) else limits.max + 1 for text in ids.tolist()]
        fits = [limits.min <= number <= limits.max for number in written]
        kept = [number if fit else 0 for number, fit in zip(written, fits, strict=True)]
        return np.array(kept, dtype), np.array(fits)
    return numbers.astype(dtype, copy=False), (numbers >= limits.min) & (numbers <= limits.max)


def _among_integers(table: np.ndarray, ids: np.ndarray) -> np.ndarray:
    if len(table) and table.min() >= 0 and (span := int(table.max()) + 1) <= 2 * len(ids):
        by_id = np.full(span + 1, _UNKNOWN, np.int32)
        by_id[table] = np.arange(len(table))
        places = np.empty(len(ids), np.int32)
        for start in range(0, len(ids), _IDS_AT_ONCE):
            # Seen without its sign, a negative id is huge.
            some = ids[start : start + _IDS_AT_ONCE].astype(table.dtype).view(np.uint64)
            places[start : start + _IDS_AT_ONCE] = by_id.take(np.minimum(some, span).view(np.int64))
        return places
    ids = ids.astype(table.dtype, copy=False)
    hits = np.flatnonzero(np.isin(table, distinct(ids)))
    is_known = np.isin(ids, known := table[hits])
    places = np.full(len(ids), _UNKNOWN)
    places[is_known] = hits[_native.IntegerDictionary(known.view(np.int64)).number(ids[is_known].view(np.int64))]
    return places


def _among_text(table: ArrowArray, ids: Ids, is_loose: bool) -> np.ndarray:
    """Finds ids among text. An accent may be composed or not, and with ``is_loose`` any spelling will do."""
    ids = as_arrow(ids).cast(table.type)
    hits = arrow_numbers(pc.indices_nonzero(pc.is_in(table, ids))).view(np.int64)
    among_hits = filled(pc.index_in(ids, take(table, hits)), arrow_array(np.array([-1], np.int32)))
    places = np.append(hits, _UNKNOWN)[arrow_numbers(among_hits)]
    lacking = ids.filter(arrow_array(places == _UNKNOWN)).tolist()
    if lacking and (is_loose or not all(map(str.isascii, lacking))):
        fold = folded if is_loose else partial(unicodedata.normalize, "NFC")
        known = {fold(vertex): at for at, vertex in enumerate(table.tolist())}
        places[places == _UNKNOWN] = [known.get(fold(each), _UNKNOWN) for each in lacking]
    return places


def _among_objects(labels: Labels, ids: Ids) -> np.ndarray:
    """Finds ids among vertices that are any objects. A file can give only the text of an id."""
    places = [labels.places.get(each, _UNKNOWN) if isinstance(each, Hashable) else _UNKNOWN for each in ids.tolist()]
    if _UNKNOWN in places:
        spelled = {str(vertex): at for vertex, at in labels.places.items()}
        given = zip(places, ids.tolist(), strict=True)
        places = [spelled.get(str(each), at) if at == _UNKNOWN else at for at, each in given]
    return np.array(places, np.int64)


def _as_given(ids: Ids, table: Ids, subject: str) -> Ids:
    """Returns ids that the graph may lack, as text if its own ids are text."""
    if isinstance(table, np.ndarray):
        return ids if table.dtype == object else _plain(ids, subject)
    plain = _plain(ids, subject)
    return arrow_array(plain).cast("large_string") if isinstance(plain, np.ndarray) else plain


def find_vertices(labels: Labels, connected: int, ids: Ids, subject: str, unknown: str | None, is_loose: bool) -> Found:
    """Raises InputError for an id that the graph lacks, unless ``unknown`` is zero."""
    codes, table = labels.named if labels.names else (labels.seen, labels.seen)
    numbers, as_own = None, partial(np.asarray, dtype=getattr(table, "dtype", None))
    if not isinstance(table, np.ndarray):
        places = _among_text(table, _plain(ids, subject), is_loose)
    elif table.dtype == object:
        places = _among_objects(labels, ids)
    else:
        numbers, fits = _as_integers(_plain(ids, subject), table.dtype)
        places = _among_integers(table, numbers)
        for span in () if labels.names else labels.declared:
            places[(places == _UNKNOWN) & (numbers >= span.start) & (numbers < span.stop)] = _DECLARED
        if not fits.all():
            places[~fits] = _UNKNOWN
    are_connected = not len(places) or (places.min() >= 0 and places.max() < connected)
    inner = places if are_connected else np.where(places < connected, np.maximum(places, -1), -1)
    if are_connected or not len(lacking := np.flatnonzero(places == _UNKNOWN)):
        if numbers is None or labels.names:
            return Found(inner, take(codes, places), labels.shown)
        return Found(inner, numbers, as_own)
    has_sides = not isinstance(table, np.ndarray) and table[:1].tolist()[0].startswith(_SIDES) if len(table) else False
    if has_sides and not str(first := take(ids, lacking[:1]).tolist()[0]).startswith(_SIDES):
        raise InputError(f"{subject}: the graph has two sides, so write {first!r:.60} with left: or right: before it")
    if unknown == "zero":
        given = as_own(numbers) if numbers is not None and fits.all() else _as_given(ids, table, subject)
        return Found(inner, given, lambda ids: ids)
    first, others = take(ids, lacking[:1]).tolist()[0], len(set(map(str, take(ids, lacking).tolist()))) - 1
    raise InputError(
        f"{subject}: the graph has no vertex {first!r:.80}"
        + (f", nor {others:,} more of them" if others else "")
        + f"; {flag('unknown', 'zero')} takes such an id for a vertex without edges"
    )
