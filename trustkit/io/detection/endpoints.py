"""Chooses a table's two columns of ids, from its names and its first rows. survey.py checks that on all rows."""

import re
from collections.abc import Sequence
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from trustkit.errors import InputError
from trustkit.io.detection import columns as named
from trustkit.io.detection.first_cells import Column, are_kin, could_be_ends, ends_way, shared_ids
from trustkit.io.detection.lookalikes import Head
from trustkit.io.reading import InputPass

ONE_COLUMN = "an edge list needs two columns, and this has 1"
CLASSES = 10  # So many values may be ratings or classes, and are then ids only by chance.
_ARROW = r"<?[-=]{1,2}>?|[→←↔]"


class Choice(NamedTuple):
    ends: Sequence[Column]
    rivals: Sequence[Column] = ()  # The whole input must show that these are no better as the ends,
    namespaces: Sequence[Column] = ()  # and that these two are no part of the ids.


def _measures_among(ends: Sequence[Column]) -> list[Column]:
    """Returns the ends that hold times or amounts. Ids such as arXiv's look like those, but then in both columns."""
    are_alike = ends[0].kind == ends[1].kind or shared_ids(ends) > 1
    odd = [] if are_alike else [each for each in ends if each.is_measure or each.kind == "stamp"]
    return [each for each in ends if each.is_named_measure or each.kind == "time" or each in odd]


def _likeliest(columns: list[Column]) -> Sequence[Column]:
    """Returns the two columns that share most ids. If none share several, it takes the first that are no labels."""
    pairs = [pair for pair in combinations(columns, 2) if shared_ids(pair) > 2 and could_be_ends(pair)]
    first = [each for each in columns if not each.is_label][:2] if columns[2:] else columns
    return max(pairs, key=shared_ids, default=first)


def _plain_ends(where: str, columns: list[Column], reading: InputPass) -> list[Column]:
    """Returns the first two columns that are not plainly a row's number or an attribute."""
    plain = [each for each in columns if not each.is_attribute and (each.cells or each.name or not columns[1].cells)]
    if plain[2:] and (name := plain[0].name) is not None and plain[0].is_unique:
        # A column called id may be a record's, or else the first end's.
        is_before_ends = could_be_ends(plain[1:3]) and (are_kin(plain[1:3]) or shared_ids(plain[1:3]) > 0)
        is_record = named.is_record_number(name) or (name.casefold() == "id" and not are_kin(plain[:2]))
        plain = plain[named.is_row_number(name) or (is_record and is_before_ends) :]
    if len(plain) < 2:
        cause = f"fewer than two of its columns ({', '.join(each.label for each in columns[:20])}) look like ids"
        raise reading.doubt(where, cause, ends_way(columns, "if the first two are"))
    return plain[:2]


def _named_pairs(columns: list[Column]) -> dict[tuple[Column, Column], bool]:
    """Returns the columns whose names make a pair, and for each whether those are clearly an edge's ends."""
    pairs = named.paired_columns([each.name or "" for each in columns])
    return {(columns[pair.source], columns[pair.target]): pair.clear for pair in pairs}


def _better_named(where: str, columns: list[Column], plain: list[Column], reading: InputPass) -> list[Column]:
    """Returns columns whose names make a pair, such as payer and payee, if their cells fit no worse than the plain."""
    pairs = _named_pairs(columns)
    sizes = {pair: len(pair[0].ids | pair[1].ids) for pair in pairs if could_be_ends(pair)}
    if not sizes or tuple(plain) in sizes:
        return plain
    # Of several such pairs, the one with the most ids names the things themselves, and the others describe them.
    best = next(pair for pair, size in sizes.items() if size >= 0.9 * max(sizes.values()))
    if pairs[best] and (shared_ids(best) >= shared_ids(plain) or _measures_among(plain)):
        return list(best)
    first, is_linked = next(iter(sizes)), shared_ids(best) > 2 * shared_ids(plain)
    is_richer = sizes[best] > max(len(each.ids) for each in plain if not each.is_unique or each is plain[1])
    # Numbers may be counts or places. They win only as the first pair, and if a plain column is unlike an end.
    is_poor = any(each in best or each.is_measure or each.is_unique or len(each.ids) <= CLASSES for each in plain)
    if is_linked and is_richer and (_look_like_ids(best) or (is_poor and best is first)):
        return list(best)
    # In season, team1, team2 the first may be a group. In from_city, from_state, to_city, to_state both are one end's.
    are_one_ends = any(set(plain) <= set(side) for side in zip(*pairs, strict=True))
    are_figures = not any(each.kind == "text" or named.is_id(each.name or "") for each in plain)
    is_rival = first[0] is plain[1] or (is_linked and are_figures and best[0].kind == "text")
    if are_one_ends or (is_linked and is_richer and not shared_ids(plain)) or (is_rival and not are_kin(plain)):
        cause = f"the names of {first[0].label} and {first[1].label} make a pair, but other columns come first"
        raise reading.doubt(where, cause, *map(ends_way, dict.fromkeys([first, best, tuple(plain)])))
    return plain


def _namespaces(columns: list[Column], ends: list[Column]) -> list[Column]:
    """Returns two columns that may be part of the ids, as from_bank and to_bank are beside two accounts."""
    positions = [end.position for end in ends]
    for pair in _named_pairs([each for each in columns if each.position not in positions]):
        is_just_before = [each.position + 1 for each in pair] == positions
        if (is_just_before or named.is_namespace(str(pair[0].name))) and not pair[0].is_measure:
            return list(pair)
    return []


def _refuse_other_tables(where: str, names: Sequence[str], reading: InputPass) -> None:
    if {"_id", "_start", "_end"} <= set(names):
        way = {"source": "_start", "target": "_end", "drop_missing": True}, "to read its relationships"
        raise reading.doubt(where, "this is Neo4j's export, in which the rows of nodes have no ends", way)
    if {"SUID", "interaction", "name"} <= set(names) and not named.usual_columns(names):
        raise InputError(f"{where}: Cytoscape's edge table has both ends in one column; export the network itself")
    usual = named.usual_columns([*names, *keys]) if (keys := named.folder_keys(where)) else None
    if usual and usual.clear and min(usual[:2]) < len(names) <= max(usual[:2]) and not named.usual_columns(names):
        raise InputError(
            f"{where}: its folders' names hold ends of its edges; pass it as a table, with those in columns"
        )
    if len(names) == 1:
        raise InputError(f"{where}: {ONE_COLUMN}")
    if names and named.are_nominations(names) and not named.usual_columns(names):
        as_rows = {"format": "adjlist", "header": True}, "if so, in a text file"
        cause = f"the columns ({', '.join(names[:4])}) look like adjacency rows"
        raise reading.doubt(where, cause, as_rows, ({"source": 0, "target": 1}, "for edges"))


def _refuse_lists(where: str, ends: list[Column], reading: InputPass) -> None:
    """Stops at cells that hold more than an id: a key, as in src=1, or a list, in brackets or of known ids."""
    keys = [{cell[: cell.find("=") + 1] for cell in each.ids} for each in ends]
    if keys[0] != keys[1] and all(len(each) == 1 and re.fullmatch(r"\w+=", min(each)) for each in keys):
        cause = f"its ids start with keys, such as {min(keys[0])!r:.60}, so take those out"
        raise reading.doubt(where, cause, ends_way(ends, "if they are part of the ids"))
    ids = ends[0].ids | ends[1].ids
    shapes = {(cell[0], cell.count(",")) for cell in ids}  # Coordinates all have one.
    for cell in (cell for cell in ends[0].cells + ends[1].cells if "," in cell or ";" in cell):
        is_bracketed = len(shapes) > 1 and re.fullmatch(r"\[.*,.*\]|\{.*,.*\}", cell)
        if is_bracketed or (cell not in (parts := re.split(r"[,;] ?", cell)) and ids.issuperset(parts)):
            cause = f"its cells hold lists, such as {cell!r:.60}, and each edge needs a row"
            raise reading.doubt(where, cause, ends_way(ends, "if they are names"))


def _is_interval(pair: Sequence[Column], leading: list[Column]) -> bool:
    """Tells whether two columns could be the start and the end of an edge between the leading ones."""
    if (name := (pair[0].name or "").casefold()) not in ("from", "start"):
        return False
    cells = pair[0].ids | pair[1].ids
    are_dates = pair[0].kind == "stamp" or all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
    are_days = name == "start" and pair[0].kind == "integer" and all(4 < len(c.ids) < len(c.cells) for c in leading)
    rises = all(a.zfill(20) <= b.zfill(20) for a, b in zip(pair[0].cells, pair[1].cells, strict=False))
    return (are_dates or are_days) and rises


def _look_like_ids(pair: Sequence[Column]) -> bool:
    """Columns of counts share numbers too, so numbers need the names of ids."""
    return pair[0].kind == "text" or named.are_kinds([each.name or "" for each in pair])


def _could_describe(ends: Sequence[Column], leading: list[Column]) -> bool:
    """Tells whether the columns that their names chose could describe an edge between the leading ones."""
    (first, second), (source, target), names = leading, ends, [each.name or "" for each in leading]
    are_linked = shared_ids(leading) > 2 and _look_like_ids(leading)
    if first in ends or second in ends:
        # In drug, target, source the last column says where a row is from.
        is_trailing = target is second and source.position > target.position and len(source.ids) < len(first.ids)
        return (is_trailing or (are_linked and first.kind == "text")) and not (shared_ids(ends) or first.is_unique)
    is_richer = len(first.ids | second.ids) > 1.5 * len(source.ids | target.ids)
    are_named = named.usual_columns(names) or any(_named_pairs(leading).values())
    return _is_interval(ends, leading) or (is_richer and bool(are_linked or are_named))


def _refuse_attributes(where: str, ends: Sequence[Column], columns: list[Column], reading: InputPass) -> None:
    if set(ends) == set(columns[:2]):
        return
    leading = list(islice((each for each in columns if each.cells and not (each.is_attribute or each.is_label)), 2))
    if len(leading) == 2 and set(leading) != set(ends) and could_be_ends(leading) and _could_describe(ends, leading):
        cause = f"the names of {ends[0].label} and {ends[1].label} make a pair, but they could describe an edge"
        raise reading.doubt(where, cause, ends_way(leading), ends_way(ends))


def _with_rivals(ends: list[Column], others: list[Column], columns: list[Column]) -> Choice:
    """Says which of the other columns the whole input must compare with ends that no usual names have settled."""
    kinds = [each.name or "" for each in ends]
    if named.are_kinds(kinds) and named.kinship(*kinds) == "two kinds" and not ends[0].is_unique:
        # Users and items need share no id, so it says nothing that two of their counts do.
        pairs = combinations([*ends, *others[:10]], 2)
        linked = {*chain(*(pair for pair in pairs if are_kin(pair) or (shared_ids(pair) and _look_like_ids(pair))))}
        return Choice(ends, [each for each in others if each in linked])
    if not (are_kin(ends) and could_be_ends(ends)):
        return Choice(ends, others)
    # Kindred names may also be those of one end, as a country and its code are. They then share no id.
    return Choice(ends, () if shared_ids(ends) else others, _namespaces(columns, ends))


def _named_ends(names: Sequence[str] | None, head: Head, columns: list[Column]) -> list[Column] | None:
    """Returns the columns with the usual names, unless their cells speak against that. From and to may be times."""
    if not (usual := named.usual_columns(names or ())):
        return None
    free = {each.position: each for each in columns}
    ends = [free.get(at) or Column(names, head, at) for at in usual[:2]]
    if usual.clear:
        are_times = all(end.kind == "time" for end in ends) and str(ends[0].name).casefold() == "from"
        return None if are_times and sum(not each.is_measure for each in columns) > 1 else ends
    return ends if free.keys() >= {*usual[:2]} and (could_be_ends(ends) or not columns[2:]) else None


def choose_ends(
    where: str, names: Sequence[str] | None, head: Head, columns: list[Column], reading: InputPass
) -> Choice:
    _refuse_other_tables(where, names or (), reading)
    if columns[2:] and columns[1].ids and all(re.fullmatch(_ARROW, cell) for cell in columns[1].ids):
        return Choice(columns[:3:2])
    by_name = _named_ends(names, head, columns)
    while sum(not (each.is_attribute or each.is_measure) for each in columns) > 2 and columns[0].is_saved_index:
        columns = columns[1:]
    _refuse_lists(where, ends := by_name or _plain_ends(where, columns, reading), reading)
    if by_name:
        _refuse_attributes(where, ends, columns, reading)
        return Choice(ends, (), _namespaces(columns, ends))
    has_amounts = any(each.is_named_measure and each.kind == "fraction" for each in ends)
    has_one_time = [each.kind for each in ends].count("time") == 1 and not reading.options.bipartite
    if not (head and (columns[2:] or has_amounts or has_one_time)):
        points_back = reading.options.follows_directions and _named_pairs(ends).get((ends[1], ends[0]))
        return Choice(ends[::-1] if points_back else ends)
    if (better := _better_named(where, columns, ends, reading)) != ends:
        _refuse_attributes(where, ends := better, columns, reading)
    remark = min((at for row in head for at, cell in enumerate(row) if at > 1 and cell[:1] == "#"), default=np.inf)
    others = [each for each in columns if each.position < remark and each not in ends and not each.is_sparse]
    others = [each for each in others if not (each.is_measure or each.is_attribute or each.kind == "stamp")]
    if odd := _measures_among(ends):
        rest = _likeliest([each for each in columns if each in (*ends, *others) and each not in odd])
        ways = [ends_way(rest)] if len(rest) == 2 else []
        cause = f"column {odd[0].label} holds times or amounts"
        raise reading.doubt(where, cause, *ways, ends_way(ends, "if they are ids"))
    return _with_rivals(ends, others, columns)
