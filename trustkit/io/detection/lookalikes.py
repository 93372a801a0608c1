"""Tables that would parse as an edge list but are something else."""

import re

import numpy as np

from trustkit.errors import InputError
from trustkit.io.conditions import NUMBER
from trustkit.io.detection.columns import usual_columns
from trustkit.io.reading import InputPass, Way
from trustkit.wording import flag

_NUMBER = re.compile(NUMBER, re.ASCII)
_BLANKS = ("", "NA", "NaN", "nan", "N/A", "-")
_CORNER = 50  # So many of a matrix's rows and columns are looked at.
AS_TWO_KINDS = f"{flag('bipartite', True)} reads rows and columns as two kinds"
_AS_EDGES: Way = {"format": "edgelist"}, "if it is an edge list"

Head = list[list[str]]  # These are the first rows of a table, as text.


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def has_digit(text: str) -> bool:
    return re.search(r"\d", text) is not None


def rectangular(where: str, rows: int, columns: int) -> InputError:
    return InputError(f"{where}: the matrix is rectangular ({rows:,} by {columns:,}); {AS_TWO_KINDS}")


def _as_matrix(rows: Head, first_column: int = 0) -> np.ndarray | None:
    """Returns the corner of rows of numbers, in which a blank is 0. Returns None if it holds anything else."""
    corner = np.zeros((min(len(rows), _CORNER), min(max(map(len, rows), default=0), _CORNER)))
    for row, cells in enumerate(rows[:_CORNER]):
        for at, cell in enumerate(cells[first_column:_CORNER], first_column):
            if not is_number(spelled := "0" if cell in _BLANKS else cell.replace(",", ".")):
                return None
            corner[row, at] = float(spelled)
    return corner[:, first_column:]


def _is_dense(rows: Head, whole: bool) -> bool:
    width = len(rows[0]) if rows else 0
    is_square = len(rows) == width if whole else len(rows) <= width
    if width < 3 or not is_square or any(len(cells) != width for cells in rows) or (grid := _as_matrix(rows)) is None:
        return False
    grid = grid[:, : len(grid)]
    is_symmetric = width > 3 and np.array_equal(grid, grid.T)
    return width > 8 or set(grid.flat) <= {0, 1} or not grid.diagonal().any() or is_symmetric


def has_matrix_labels(rows: Head) -> bool:
    """Tells whether the first row names the columns in the order in which the first column names the rows."""
    down = [cells[0] for cells in rows[1:]]
    across = rows[0][1 - len(rows[1]) :] if len(rows) > 2 else []
    corner = rows[0][0] if len(rows[0]) > len(across) else ""
    is_a_cell = is_number(corner) or corner in _BLANKS[1:]
    return len(set(across)) == len(across) > 2 and across[: len(down)] == down and not is_a_cell


def _is_pivoted(rows: Head) -> bool:
    """Tells whether rows of numbers have names of their own, of which several also head the columns."""
    down, across = {cells[0] for cells in rows[1:]}, set(rows[0][1:])
    is_alike = 2 * len(across & down) > max(min(len(across), len(down)), 4) and len(down) == len(rows) - 1
    is_even = max(map(len, rows)) <= len(rows[0]) + 1
    return is_alike and is_even and not is_number(rows[0][0]) and _as_matrix(rows[1:], 1) is not None


def _is_regular_adjacency(rows: Head) -> bool:
    """Tells whether each vertex has one row, all of one width, whose further fields could be neighbours."""
    width = len(rows[0])
    if width < 4 or len(rows) < width or any(len(cells) != width or len(set(cells)) < width for cells in rows):
        return False
    if len({cells[0] for cells in rows}) < len(rows):
        return False
    ends = {cell for cells in rows for cell in cells[:2]}
    further = [cell for cells in rows for cell in cells[2:]]
    if all(cell.isdecimal() and len(cell) < 19 for cell in (*ends, *further)):
        largest = max(map(int, ends))
        return len(set(further)) > len(rows) // 2 and max(map(int, further)) <= largest + largest // 8
    return 2 * sum(cell in ends for cell in further) > len(further)


def _is_two_mode(rows: Head) -> bool:
    """Tells whether each row has a name of its own, and holds zeros and ones, or counts with many zeros."""
    names = {row[0] for row in rows}
    has_own_rows = len(names) == len(rows) or names <= {"0", "1"}
    if len(rows) < 3 or len(rows[0]) < 4 or not has_own_rows or (grid := _as_matrix(rows, 1)) is None:
        return False
    has_zeros = 3 * np.count_nonzero(grid) < 2 * grid.size and not grid[:, 0].all()
    return bool(set(grid.flat) == {0, 1} or (has_zeros and not any(map(is_number, names))))


def _is_incidence(name: str, rows: Head) -> bool:
    """Tells whether each row has a vertex, an edge and 1 or -1, so that each edge is on two."""
    if len(rows) < 6 or any(cells[2:] not in (["1"], ["-1"]) for cells in rows):
        return False
    twice = [[str(first + k // 2) for k in range(len(rows))] for first in (0, 1)]
    pairs = {(a, b) for a, b, _ in rows}
    is_symmetric = 2 * sum((b, a) in pairs for a, b in pairs) > len(pairs)
    has_edges_twice = not is_symmetric and any([cells[side] for cells in rows] in twice for side in (0, 1))
    return has_edges_twice or bool(re.search(r"[_.-]inc(idence)?\.[^/]*$", name))


def refuse_matrices(name: str, rows: Head, has_header: bool, whole: bool, reading: InputPass, as_edges: Way) -> None:
    """Refuses a table that looks like a matrix. ``rows`` include its header, and may be the ``whole`` of it."""
    if (usual := usual_columns(rows[0]) if has_header else None) and usual.clear:
        return
    is_labelled = has_matrix_labels(rows) or _is_pivoted(rows)
    if is_labelled or _is_dense(rows, whole) or _is_dense(rows[1:], whole and len(rows[0]) > 3):
        as_dense = {"format": "dense"}, "if it is"
        raise reading.doubt(name, "this looks like a dense adjacency matrix", as_dense, as_edges)
    if _is_two_mode(rows[1:]) and not usual:
        as_matrix = {"format": "dense", "bipartite": True}, "if its rows and columns are different things"
        raise reading.doubt(name, "this looks like a two-mode or incidence matrix", as_matrix, as_edges)


def refuse_lookalikes(name: str, rows: Head, has_header: bool, whole: bool, is_named: bool, reading: InputPass) -> None:
    refuse_matrices(name, rows, has_header, whole, reading, _AS_EDGES)
    is_bracketed = all(re.match(r"[\w{]*[(\[]", row[0]) and re.search(r"[)\]][},.;]?$", row[-1]) for row in rows)
    if is_bracketed and any(not re.search(r"[)\]]", cells[0]) for cells in rows):
        raise InputError(f"{name}: each row is in brackets, which would become part of its ids; remove them")
    if is_named:
        return
    if _is_incidence(name, rows):
        cause = "this looks like an incidence matrix, which joins vertices to edges, so take its adjacency file"
        raise reading.doubt(name, cause, _AS_EDGES)
    if whole and len(rows) == 2 and len(rows[0]) == len(rows[1]) > 4 and all(map(is_number, rows[0] + rows[1])):
        raise reading.doubt(name, "this looks like a row of sources over a row of targets, so transpose it", _AS_EDGES)
    if _is_regular_adjacency(rows) or all(cells[0].endswith(":") for cells in rows):
        raise reading.doubt(name, "this looks like adjacency rows", ({"format": "adjlist"}, "if it is"), _AS_EDGES)
