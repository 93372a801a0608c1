"""How the rows of a text file are laid out."""

from typing import NamedTuple

ANY_WIDTH = 2**31 - 1
ATTRIBUTES = -1  # As a kept column, this is the dictionary with which NetworkX ends a row.


class Layout(NamedTuple):
    """Tells the parser how a text is laid out. kernels/io/parse.hpp explains each field."""

    delimiter: str = ""
    comment_marks: str = "#%"
    row_width: int = 0
    starts_with_digit: bool = False
    quotes: bool = True
    tags: str = ""
    source: int = 0
    target: int = 1
    first_value: int = 0
    values: int = 0
    drop_zeros: bool = False
    fewest_fields: int = 0
    most_fields: int = ANY_WIDTH
    counts_empty_cells: bool = False
    kept: tuple[int, ...] = ()
    as_numbers: bool = False
    bounds: tuple[tuple[int, str, float, float, str, str], ...] = ()
    keeps_incomplete_rows: bool = False
    indices: bool = False
    lowest: int = -(2**63)
    highest: int = 2**63 - 1
    header: tuple[str, ...] = ()
    header_is_a_guess: bool = False
    width_advice: str = ""
    may_drop_rows: bool = False  # It says whether an error may advise that.
