"""Tables that would parse as an edge list but are something else."""

import re

from trustkit.errors import InputError
from trustkit.io.conditions import NUMBER
from trustkit.io.detection.columns import usual_columns
from trustkit.io.reading import InputPass, Way
from trustkit.wording import flag

_NUMBER = re.compile(NUMBER, re.ASCII)
_BLANKS = ("", "NA", "NaN", "nan", "N/A", "-")
AS_TWO_KINDS = f"{flag('bipartite', True)} reads rows and columns as two kinds"
_AS_EDGES: Way = {"format": "edgelist"}, "if it is an edge list"

Head = list[list[str]]  # These are the first rows of a table, as text.


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def has_digit(text: str) -> bool:
    return re.search(r"\d", text) is not None


def rectangular(where: str, rows: int, columns: int) -> InputError:
    return InputError(f"{where}: the matrix is rectangular ({rows:,} by {columns:,}); {AS_TWO_KINDS}")


def _as_matrix_cells(rows: Head) -> Head:
    """Spells the cells as the checks below know them: a blank is 0, and a decimal comma is a point."""
    return [
        ["0" if cell in _BLANKS else re.sub(r"^(-?\d+),(?=\d+$)", r"\1.", cell) for cell in row[:50]] + row[50:]
        for row in rows
    ]


def _is_dense(rows: Head, whole: bool) -> bool:
    width = len(rows[0]) if rows else 0
    square = len(rows) == width if whole else len(rows) <= width
    if width < 3 or not square or any(len(cells) != width for cells in rows):
        return False
    size = min(len(rows), 50)
    if not all(is_number(cell) for cells in rows[:size] for cell in cells[:size]):
        return False
    corner = [[float(cell) for cell in cells[:size]] for cells in rows[:size]]
    binary = all(value in (0, 1) for values in corner for value in values)
    empty_diagonal = all(corner[k][k] == 0 for k in range(size))
    symmetric = all(corner[i][j] == corner[j][i] for i in range(size) for j in range(i))
    return binary or empty_diagonal or (symmetric and width > 3) or width > 8


def has_matrix_labels(rows: Head) -> bool:
    """Tells whether the first row names the columns in the order in which the first column names the rows."""
    down = [cells[0] for cells in rows[1:]]
    across = rows[0][1 - len(rows[1]) :] if len(rows) > 2 else []
    corner = rows[0][0] if len(rows[0]) > len(across) else ""
    is_a_cell = is_number(corner) or corner in _BLANKS[1:]
    return len(set(across)) == len(across) > 2 and across[: len(down)] == down and not is_a_cell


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
    if len(rows) < 3 or len(rows[0]) < 4 or not all(is_number(cell) for cells in rows for cell in cells[1:50]):
        return False
    cells = [float(cell) for row in rows for cell in row[1:50]]
    names = {row[0] for row in rows if not is_number(row[0])}
    has_zeros = 3 * cells.count(0) > len(cells) and any(row[1:2] == ["0"] for row in rows)
    has_own_rows = len({row[0] for row in rows}) == len(rows) or {row[0] for row in rows} <= {"0", "1"}
    return (set(cells) == {0, 1} and has_own_rows) or (len(names) == len(rows) and has_zeros)


def _is_incidence(name: str, rows: Head) -> bool:
    """Tells whether each row has a vertex, an edge and 1 or -1, so that each edge is on two."""
    if len(rows) < 6 or any(cells[2:] not in (["1"], ["-1"]) for cells in rows):
        return False
    twice = [[str(first + k // 2) for k in range(len(rows))] for first in (0, 1)]
    pairs = {(a, b) for a, b, _ in rows}
    is_symmetric = 2 * sum((b, a) in pairs for a, b in pairs) > len(pairs)
    has_edges_twice = not is_symmetric and any([cells[side] for cells in rows] in twice for side in (0, 1))
    return has_edges_twice or bool(re.search(r"[_.-]inc(idence)?\.[^/]*$", name))


def _is_pivoted(rows: Head) -> bool:
    """Tells whether rows of numbers have names of their own, of which several also head the columns."""
    down, across = [cells[0] for cells in rows[1:]], set(rows[0][1:])
    is_numeric = all(is_number(cell) for cells in _as_matrix_cells(rows[1:]) for cell in cells[1:50])
    shared = len(across.intersection(down))
    is_alike = 2 * shared > min(len(across), len(down)) and shared > 2 and len(set(down)) == len(down)
    return is_numeric and is_alike and not is_number(rows[0][0]) and max(map(len, rows[1:])) <= len(rows[0]) + 1


def refuse_matrices(name: str, rows: Head, has_header: bool, whole: bool, reading: InputPass, as_edges: Way) -> None:
    """Refuses a table that looks like a matrix. ``rows`` include its header, and may be the ``whole`` of it."""
    if has_header and (usual := usual_columns(rows[0])) and usual.clear:
        return
    numbers = _as_matrix_cells(rows[:51]) + rows[51:]
    is_labelled = has_matrix_labels(rows) or _is_pivoted(rows)
    if is_labelled or _is_dense(numbers, whole) or _is_dense(numbers[1:], whole and len(rows[0]) > 3):
        as_dense = {"format": "dense"}, "if it is"
        raise reading.doubt(name, "this looks like a dense adjacency matrix", as_dense, as_edges)
    if _is_two_mode(rows[1:]) and not (has_header and usual_columns(rows[0])):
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
