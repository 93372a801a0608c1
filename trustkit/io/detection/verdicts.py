"""What the reader counts in every row, and judges once it has read them all. See ``InputPass.count``."""

import re
from collections import Counter
from typing import NamedTuple

from trustkit.errors import InputError
from trustkit.io.detection.headers import looks_cut_short, sizes_in
from trustkit.io.detection.sample import Sample
from trustkit.io.detection.shape import Row
from trustkit.io.reading import InputPass, Way

HEADER_WAYS: tuple[Way, Way] = ({"header": True}, "if it is a header"), ({"header": False}, "if it is an edge")
MARKED_ROWS = "{rows:,} lines start with # or %, and are rows since they have the table's shape"
_FEWEST_EDGES_TO_PROVE_A_SIZE = 5


class Weights(NamedTuple):
    """Describes a column in which a 0 may say that there is no edge."""

    label: str
    condition: str = ""  # This drops such rows, where --drop-zeros cannot tell the column.
    may_be_left_out: bool = False  # As in NetworkX's lists, a row without a value is an edge.


def judge_zeros(where: str, weights: Weights, cells: Counter[str], reading: InputPass) -> None:
    if cells["zeros"] or (cells["missing"] and not weights.may_be_left_out):
        kinds = ("zeros", "zero"), ("missing", "missing")
        found = (f"{word} in {cells[kind]:,}" for kind, word in kinds if cells[kind])
        drop: Way = {"where": weights.condition} if weights.condition else {"drop_zeros": True}, "if those are no edges"
        cause = f"{weights.label} is {' and '.join(found)} of its rows"
        raise reading.doubt(where, cause, drop, ({"keep_zeros": True}, "if they are"))


def judge_first_row(where: str, ids: tuple[str, ...], cells: Counter[str], reading: InputPass) -> None:
    if cells["equal"] <= len(ids):
        shown = " and ".join(f"{each!r:.40}" for each in ids)
        cause = f"the first row's {shown} {'occur' if ids[1:] else 'occurs'} nowhere else"
        as_comment = [({"comments": "#%"}, "if it is a comment")] if ids[0][:1] in "#%" else []
        raise reading.doubt(where, cause, *HEADER_WAYS, *as_comment)


def judge_announced_rows(where: str, announced: int, _: Counter[str], reading: InputPass) -> None:
    if (rows := reading.facts["text_rows"]) < announced:
        cause = f"it announces {announced:,} edges, but holds only {rows:,}, so it is incomplete"
        raise InputError(f"{where}: {cause}; if rows were taken out on purpose, take out that line too")


def gives_size(where: str, first: tuple[Row, ...], sample: Sample, rows: int, highest: int, reading: InputPass) -> bool:
    """Tells whether the first rows, which were set aside, give the numbers of vertices and edges or one of the two."""
    figures, below = [int(cell) for row in first for cell in row.cells], sample.rows[1:]
    sizes = sizes_in(figures) if figures[1:] else [(highest, figures[0]), (figures[0], rows)]
    fitting = [(n, m) for n, m in sizes if rows in (m, 2 * m) and n >= highest and (figures[1:] or n - highest < 2)]
    is_size, is_proved = bool(fitting), any(n - highest < 2 and m >= _FEWEST_EDGES_TO_PROVE_A_SIZE for n, m in fitting)
    listed = [re.findall(r"[^\s,;|]+", line.text) for line in below]
    is_like_rows = 1 < len(first[0].cells) == len(listed[0])
    is_new_edge = is_like_rows and figures[0] != figures[1] and first[0].cells[::-1] not in listed
    if not is_size and looks_cut_short(figures, rows, highest):
        cause = f"its first row could announce {figures[1]:,} edges, and only {rows:,} follow"
        raise reading.doubt(where, cause, ({"header": True}, "if rows were taken out on purpose"), HEADER_WAYS[1])
    if is_new_edge and (not is_proved if is_size else reading.options.order == "input"):
        ways = ({"header": True}, "if it gives the size"), HEADER_WAYS[1]
        raise reading.doubt(where, "the first row could be the numbers of vertices and edges", *ways)
    reading.notes += [f"{where}: line {first[0].line.number} gives the graph's size"] if is_size else []
    return is_size


def judge_mirrors(where: str, rows: Counter[str], reading: InputPass) -> None:
    """Stops where repeats add up, and the hashes of the rows in the two directions have cancelled out."""
    if rows["all"] and not rows["balance"] % 2**64:
        once = [({"merge": "max"}, "to take each edge once")] if reading.options.weight else []
        cause = "it is symmetric: it lists each edge from both ends, so every value would count twice"
        raise reading.doubt(where, cause, *once, ({"directed": True}, "to take each edge as two arcs"))


def note_cells(where: str, cells: Counter[str], reading: InputPass) -> None:
    """Tells of a matrix's blanks and stored zeros."""
    if cells["blank"]:
        reading.notes.append(f"{where}: {cells['blank']:,} cells are empty, NA or NaN, and so are no edges")
    if cells["zeros"] and reading.options.drop_zeros:
        reading.notes.append(f"{where}: dropped {cells['zeros']:,} stored zeros")
    elif not (reading.options.where or reading.options.keep_zeros):
        judge_zeros(where, Weights("the stored value"), cells, reading)
