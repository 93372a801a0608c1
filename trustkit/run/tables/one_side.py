"""The vertices that an answer is about: all of them, or one side of a two-mode graph under its own plain ids."""

from __future__ import annotations

from typing import Any

import numpy as np

from trustkit.errors import UsageError
from trustkit.io.ids.conversion import arrow_array, arrow_numbers, exact_column, sort_order, whole_numbers
from trustkit.run.run import Run
from trustkit.run.tables.sorted_ids import SortedIds
from trustkit.structures.arrays import ArrowArray, Ids
from trustkit.structures.columns import take
from trustkit.structures.option import option
from trustkit.structures.rules import Rule
from trustkit.wording import flag

SIDE_RULE = Rule("side=right", excludes="directed", why="no arc leaves the right side")


def side_option() -> Any:  # noqa: ANN401
    return option("In a two-mode graph, work within this side, under its own plain ids.", choices=("left", "right"))


def without_side(names: ArrowArray, side: str) -> Ids:
    """Undoes ``with_side``. The ids are integers again if all of them can be."""
    import pyarrow.compute as pc

    plain = pc.utf8_slice_codeunits(names, len(side) + 1)
    numbers = whole_numbers(plain) if len(plain) else np.empty(0, np.int64)
    return numbers if numbers is not None and arrow_array(numbers).cast(plain.type) == plain else plain


def with_side(ids: Ids, side: str, subject: str) -> ArrowArray:
    """Returns the names that these plain ids have on a side."""
    import pyarrow.compute as pc

    ids = exact_column(subject, ids, 0) if len(ids) else np.empty(0, np.int64)
    return pc.utf8_replace_slice(
        (arrow_array(ids) if isinstance(ids, np.ndarray) else ids).cast("large_string"), 0, 0, f"{side}:"
    )


def is_on_side(run: Run, side: str) -> np.ndarray:
    """Tells of each connected vertex whether it is on this side, and refuses a graph that has no sides."""
    import pyarrow.compute as pc

    labels = run.partition.labels
    names = labels.shown(labels.seen[: run.report.connected_vertices])
    if not len(names):
        return np.empty(0, bool)
    if isinstance(names, np.ndarray) or not pc.all(pc.match_substring_regex(names, "^(left|right):")).as_py():
        raise UsageError(f"{flag('side')} needs a two-mode graph, as {flag('bipartite', True)} reads one")
    return arrow_numbers(pc.starts_with(names, f"{side}:").cast("uint8")).view(bool)


def sorted_side(run: Run, side: str) -> SortedIds:
    """Returns a side's plain ids in order, on the host. The other side's vertices have the positions after them."""
    labels, is_member = run.partition.labels, is_on_side(run, side)
    members = np.flatnonzero(is_member)
    ids = without_side(labels.shown(take(labels.seen, members)), side) if len(members) else members  # type: ignore[arg-type]
    order, positions = sort_order(ids), np.empty(len(is_member), np.int32)
    positions[np.concatenate([members[order], np.flatnonzero(~is_member)])] = np.arange(len(is_member))
    return SortedIds(take(ids, order), positions, False)
