"""What the names of a table's columns say of them."""

import re
from collections.abc import Sequence
from itertools import permutations, product
from typing import NamedTuple

from trustkit.errors import InputError
from trustkit.io.reading import Reading
from trustkit.wording import flag

# Words that may accompany an end's name: FromNodeId is an end, from_date is not.
_NEUTRAL = frozenset(
    """id ids node nodes vertex vertices name index idx key label user account address addr ip url page station
    airport code protein gene author person character item paper entity numeric n v""".split()
)
_CLEAR_PAIRS = [
    *product(("source", "src", "from"), ("target", "dst", "dest", "destination", "to", "tgt", "trg")),
    ("origin", "dest"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
]
_VAGUE_PAIRS = [
    tuple(pair.split("/"))
    for pair in """1/2 u/v i/j a/b 0/1 head/tail start/end row/col parent/child left/right citing/cited
    follower/followee follower/followed subject/object ego/alter""".split()
]
_ROLES = [
    tuple(pair.split("/"))
    for pair in """payer/payee winner/loser buyer/seller caller/callee lender/borrower debtor/creditor home/away
    white/black orig/dest sender/beneficiary originator/beneficiary exporter/importer reporter/partner mentor/mentee
    supplier/customer donor/recipient predator/prey consumer/resource pre/post regulator/target bait/prey rater/ratee
    trustor/trustee referrer/referee inviter/invitee attacker/defender home/visitor debit/credit""".split()
]
_ORDINALS = [
    ("first", "second"),
    ("x", "y"),
    ("one", "two"),
    ("", "1"),
    ("", "other"),
    ("", "counter"),
    ("", "related"),
]
_MEASURES = frozenset(
    """amount amt price cost fee total sum balance volume quantity qty duration distance weight value count score
    rating rank age time timestamp datetime date year month day hour minute step lat lon lng latitude longitude
    points goals""".split()
)
_RECORDS = frozenset("tx txn trans transaction payment record row order edge event match game interaction".split())
_ROW_NUMBERS = frozenset(("", "id", "index", "idx", "no", "unnamed 0", "edge", "edge id", "index level 0"))
_VALUES = frozenset(("weight", "value", "tie", "strength", "edge", "link", "linked", "connected"))
_THINGS = frozenset("item movie product book song track artist paper event group tag business repo page".split())
_NOMINEES = frozenset("friend nominee nomination neighbor neighbour alter choice contact partner peer".split())
_ATTRIBUTES = frozenset(("weight", "value", "count", "time", "timestamp", "date", "year", "type", "score", "rating"))


class Named(NamedTuple):
    source: int
    target: int
    clear: bool  # whether such names could hardly be ids


def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name).lower()
    spaced = re.sub(r"\b(from|to|source|target|src|dst)?(node|vertex)?(id)?\b", r"\1 \2 \3", spaced)
    return tuple(re.findall(r"[^\W_]+", spaced))


def is_attribute(name: str) -> bool:
    return " ".join(_words(name)) in _ATTRIBUTES


def mentions_measure(name: str) -> bool:
    words = _words(name)
    return not _MEASURES.isdisjoint(words) and words[-1] not in ("id", "ids")


def is_measure(name: str) -> bool:
    """Tells whether a name is that of a time or an amount, as start_date is, and day_trader is not."""
    return not _MEASURES.isdisjoint(_words(name)[-1:]) or _words(name)[:1] == ("amount",)


def is_record_number(name: str) -> bool:
    return " ".join(words := _words(name)) in _ROW_NUMBERS - {""} or not _RECORDS.isdisjoint(words)


def is_value(name: str) -> bool:
    """Tells whether a column's name is that of an edge's strength, so that 0 could mean no edge."""
    return (words := _words(name)) != ("edge",) and not _VALUES.isdisjoint(words[-1:])


def _refuse_nominations(where: str, names: Sequence[str]) -> None:
    """Refuses a table with several columns of neighbours, such as id, friend1, friend2."""
    numbered = [words[0] for words in map(_words, names[1:]) if len(words) == 2 and words[1].isdecimal()]
    is_list = len(numbered) == len(names) - 1 > 2 or sum(word in _NOMINEES for word in numbered) > 1
    if is_list and not any(map(str.isdecimal, _words(names[0]))) and len(set(numbered)) == 1:
        raise InputError(
            f"{where}: the columns ({', '.join(names[:4])}) look like adjacency rows, which in a text file "
            f"{flag('format', 'adjlist')} {flag('header', True)} reads; "
            f"if two of them are an edge's ends, pass {flag('source', 0)} {flag('target', 1)}"
        )


def check_id_spaces(where: str, source: str, target: str, reading: Reading) -> None:
    """Keeps apart the id spaces that Neo4j's header declares, and warns of names such as userId and movieId."""
    reading.declare_id_spaces(tuple(re.findall(r":(?:START|END)_ID\((.+?)\)", f"{source} {target}")))
    if any(pair[:2] == (0, 1) for pair in paired_columns([source, target])) or usual_columns([source, target]):
        return
    a, b = (set(_words(name)) - {"id", "ids"} for name in (source, target))
    are_ids = all(_words(name)[-1:] == ("id",) for name in (source, target))
    are_roles = not a.isdisjoint(b) or source[:3].lower() == target[:3].lower()
    if a and b and not are_roles and (are_ids or not _THINGS.isdisjoint(a | b)) and reading.options.bipartite is None:
        reading.warnings.append(
            f"{where}: {source!r} and {target!r} may be separate id spaces, but equal ids are read as one vertex; "
            f"{flag('bipartite', True)} keeps them apart"
        )


def usual_columns(names: Sequence[str]) -> Named | None:
    """Returns the columns with the usual names for an edge's two ends, wherever they stand."""
    if not 1 < len(names) <= 2000:
        return None
    words = [_words(name) for name in names]

    def matching(word: str) -> list[tuple[int, list[str]]]:
        rests = [(at, [other for other in name if other != word]) for at, name in enumerate(words) if word in name]
        return [(at, rest) for at, rest in rests if _NEUTRAL.issuperset(rest)]

    for pair in (*_CLEAR_PAIRS, *_VAGUE_PAIRS):
        clear = pair in _CLEAR_PAIRS
        found = [(len(a), s, t, a == b) for (s, a), (t, b) in product(*map(matching, pair)) if s != t]
        for extra_words, source, target, alike in sorted(found, key=lambda match: (not match[3], match)):
            bare_number = not extra_words and pair[0].isdigit()
            bare_times = not extra_words and pair[0] == "start" and max(source, target) > 1
            if clear or (alike and not bare_number and not bare_times):
                return Named(source, target, clear)
    return None


def paired_columns(names: Sequence[str]) -> list[Named]:
    """Returns the columns whose names differ only in a pair of words. Those of roles and nothing else are clear."""
    words, found = [set(_words(name)) - {"num", "no", "number"} for name in names], []
    markers = [*_CLEAR_PAIRS, *_ROLES, *_VAGUE_PAIRS, *_ORDINALS]
    for (s, first), (t, second) in permutations(enumerate(words), 2):
        own = first - second, second - first
        for pair in markers if len(own[1] - _NEUTRAL) <= 1 and own[1] else ():
            if all(each - _NEUTRAL <= {word} <= each | {""} for each, word in zip(own, pair, strict=True)):
                is_role = pair not in (*_VAGUE_PAIRS, *_ORDINALS) and first & second <= _NEUTRAL | {"team", "player"}
                found.append(Named(s, t, is_role))
        if s < t and names[s] == names[t] != "":
            found.append(Named(s, t, False))
    return found


def chosen_column(where: str, choice: str | int, names: Sequence[str] | None, width: int) -> int:
    for fold in (str, str.casefold):
        matches = [at for at, name in enumerate(names or ()) if fold(name.strip()) == fold(str(choice))]
        if len(matches) > 1:
            raise InputError(f"{where}: several columns are named {choice!r}; give a position, counted from 0")
        if matches:
            return matches[0]
    if str(choice).isdecimal() and int(choice) < width:
        return int(choice)
    has = f"its columns are {', '.join(map(repr, names[:20]))}" if names else f"it has {width}, counted from 0"
    raise InputError(f"{where}: there is no column {choice!r}; {has}")


def plain_columns(where: str, names: Sequence[str] | None) -> tuple[int, int]:
    """Returns the first two columns that are not named like a row number or a weight."""
    if not names:
        return 0, 1
    if len(names) < 2:
        raise InputError(f"{where}: an edge list needs two columns, and this has {len(names)}")
    _refuse_nominations(where, names)
    plain = [" ".join(_words(name)) for name in names]
    unattributed = [at for at, name in enumerate(plain) if name not in _ATTRIBUTES]
    for candidates in ([at for at in unattributed if plain[at] not in _ROW_NUMBERS], unattributed):
        if len(candidates) >= 2:
            return candidates[0], candidates[1]
    listed = ", ".join(map(repr, names[:20]))
    raise InputError(
        f"{where}: fewer than two of its columns ({listed}) look like ids; "
        f"if the first two are, pass {flag('source', 0)} {flag('target', 1)}"
    )
