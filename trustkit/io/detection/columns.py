"""What the names of a table's columns say of them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, permutations, product
from typing import Literal, NamedTuple

from trustkit.errors import InputError


def _pairs(text: str) -> list[tuple[str, ...]]:
    return [tuple(pair.split("/")) for pair in text.split()]


# Words that may accompany an end's name: FromNodeId is an end, from_date is not.
_NEUTRAL = frozenset(
    """id ids node nodes vertex vertices name index idx key label user account address addr ip url page station
    airport code protein gene author person character item paper entity numeric v uid""".split()
)
# Words that belong together come first, since source may be an attribute beside from and to.
_CLEAR_PAIRS = _pairs("""source/target src/dst source/dst source/dest source/destination source/tgt source/trg
    src/target src/dest src/destination src/tgt src/trg from/to origin/dest origin/destination sender/receiver
    sender/recipient source/to src/to from/target from/dst from/dest from/destination from/tgt from/trg""")
_VAGUE_PAIRS = _pairs("""1/2 u/v i/j a/b 0/1 head/tail start/end row/col parent/child left/right citing/cited
    follower/followee follower/followed subject/object ego/alter""")
_ROLES = _pairs("""payer/payee winner/loser buyer/seller caller/callee lender/borrower debtor/creditor home/away
    white/black orig/dest sender/beneficiary originator/beneficiary exporter/importer reporter/partner mentor/mentee
    supplier/customer donor/recipient predator/prey consumer/resource pre/post regulator/target bait/prey rater/ratee
    trustor/trustee referrer/referee inviter/invitee attacker/defender home/visitor debit/credit
    send/receive employee/manager player/opponent team/opponent""")
_ORDINALS = _pairs("first/second x/y one/two /1 /other /counter /related")
_MEASURES = frozenset(
    """amount amt price cost fee total sum balance volume quantity qty duration distance weight value count score
    rating rank age time timestamp datetime date year month day hour minute step lat lon lng latitude longitude
    points goals""".split()
)
_RECORDS = frozenset("tx txn trans transaction payment record row order edge event match game interaction".split())
_SAVED_INDEXES = frozenset(("", "unnamed 0", "index level 0"))
_ROW_NUMBERS = _SAVED_INDEXES | {"index", "idx", "no", "edge", "edge id"}
_WEIGHTS = frozenset("weight weights value tie strength similarity edge link linked connected".split())
_THINGS = frozenset(
    """item movie product sku book song track artist paper event group tag business repo page course project shop store
    merchant venue club drug disease skill job topic""".split()
)
# With such a name, a column holds things of the other one's kind.
_RELATIVES = frozenset(
    """friend nominee nomination neighbor neighbour alter choice contact partner counterparty peer parent child manager
    boss supervisor follower follows following cited cites reference related similar other""".split()
)
_KINDS = _NEUTRAL | _THINGS | _RELATIVES | {"customer"}
_NAMESPACES = frozenset("bank type kind namespace chain database db country".split())
_ATTRIBUTES = frozenset(("weight", "value", "count", "time", "timestamp", "date", "year", "type", "score", "rating"))
# These are the names of a list's column of ids, the likeliest first.
_ID_NAMES = r"((node|vertex)[ _.-]?)?id|.*:id(\(.*\))?", "nodes?|vertex|vertices", "index|key", r"name|label|\w+[ _.]id"


class Named(NamedTuple):
    source: int
    target: int
    clear: bool  # whether such names could hardly be ids


@lru_cache(1 << 12)
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name).lower()
    spaced = re.sub(r"\b(from|to|source|target|src|dst)?(node|vertex)?(id)?\b", r"\1 \2 \3", spaced)
    return tuple(re.findall(r"[^\W_]+", spaced))


def is_attribute(name: str) -> bool:
    return " ".join(_words(name)) in _ATTRIBUTES


def is_measure(name: str) -> bool:
    """Tells whether a name is that of a time or an amount, as start_date is, and day_trader_id is not."""
    words = _words(name)
    return not _MEASURES.isdisjoint(words) and words[-1] not in _NEUTRAL


def is_row_number(name: str) -> bool:
    return " ".join(_words(name)) in _ROW_NUMBERS


def is_saved_index(name: str) -> bool:
    """Tells whether this is what R or pandas calls the numbers that it has given to the rows."""
    return " ".join(_words(name)) in _SAVED_INDEXES


def is_id(name: str) -> bool:
    last = "".join(_words(name)[-1:])
    return last.endswith("id") or last in _KINDS | {"no", "num", "number"}


def is_record_number(name: str) -> bool:
    return not _RECORDS.isdisjoint(_words(name))


def is_weight(name: str) -> bool:
    """Tells whether a column's name is that of an edge's strength, so that 0 could mean no edge."""
    is_usual = (words := _words(name)) not in (("edge",), ("link",)) and not _WEIGHTS.isdisjoint(words[-1:])
    return is_usual or name.casefold() in ("w", "count", "score", "frequency", "freq")


def is_namespace(name: str) -> bool:
    return not _NAMESPACES.isdisjoint(_words(name))


def are_nominations(names: Sequence[str]) -> bool:
    """Tells whether a table has several columns of neighbours, such as id, friend1, friend2."""
    numbered = [words[0] for words in map(_words, names[1:64]) if len(words) == 2 and words[1].isdecimal()]
    is_list = len(numbered) == len(names) - 1 > 2 or sum(word in _RELATIVES for word in numbered) > 1
    return is_list and not any(map(str.isdecimal, _words(names[0]))) and len(set(numbered)) == 1


def kinship(source: str, target: str) -> Literal["one kind", "two kinds", "unknown"]:
    """Says what two columns' names tell of the things in them."""
    fillers = {"id", "ids", "no", "num", "number", "code", "key", "name"}
    a, b = set(_words(source)) - fillers, set(_words(target)) - fillers
    is_pair = paired_columns([source, target]) or usual_columns([source, target]) or (source + target).isdecimal()
    is_akin = (not a.isdisjoint(b) or source[:3] == target[:3]) and _THINGS.isdisjoint(a ^ b)
    if is_pair or is_akin or not _RELATIVES.isdisjoint(a | b):
        return "one kind"
    return "unknown" if _THINGS.isdisjoint(a | b) else "two kinds"


def are_kinds(names: Sequence[str]) -> bool:
    """Tells whether the first two names are only words for kinds of thing, as user and item are, or end in id."""
    words = [_words(name) or ("",) for name in names[:2]]
    are_known = set(chain(*words)) <= _KINDS
    return len(words) == 2 and (are_known or all(each[1:] and each[-1] == "id" for each in words))


def id_column(names: Sequence[str], strictly: bool = False) -> int | None:
    """Returns a list's column of ids. ``strictly`` leaves out the names that could be ids themselves."""
    patterns = _ID_NAMES[:2] if strictly else _ID_NAMES
    return next((at for each in patterns for at, name in enumerate(names) if re.fullmatch(each, name, re.I)), None)


def usual_columns(names: Sequence[str]) -> Named | None:
    """Returns the columns with the usual names for an edge's two ends, wherever they stand."""
    words = [_words(name) for name in names[:2000]]

    def matching(word: str) -> list[tuple[int, list[str]]]:
        rests = [(at, [other for other in name if other != word]) for at, name in enumerate(words) if word in name]
        return [(at, rest) for at, rest in rests if _NEUTRAL.issuperset(rest)]

    for pair in filter(set(chain(*words)).issuperset, (*_CLEAR_PAIRS, *_VAGUE_PAIRS)):
        clear = pair in _CLEAR_PAIRS
        found = [(len(a), s, t, a == b) for (s, a), (t, b) in product(*map(matching, pair)) if s != t]
        for extra_words, source, target, alike in sorted(found, key=lambda match: (not match[3], match)):
            bare_number = not extra_words and pair[0].isdigit()
            bare_times = not extra_words and pair[0] == "start" and max(source, target) > 1
            if clear or (alike and not bare_number and not bare_times):
                return Named(source, target, clear)
    return None


def is_clear_header(cells: Sequence[str]) -> bool:
    """Tells whether two cells name an edge's ends in words that could hardly be ids, such as source and target."""
    return (usual := usual_columns(cells)) is not None and usual.clear


def paired_columns(names: Sequence[str]) -> list[Named]:
    """Returns the columns whose names differ only in a pair of words. Those of roles and nothing else are clear."""
    words, found = [set(_words(name)) - {"num", "no", "number"} for name in names], []
    markers = list(filter({"", *chain(*words)}.issuperset, (*_CLEAR_PAIRS, *_ROLES, *_VAGUE_PAIRS, *_ORDINALS)))
    for (s, first), (t, second) in permutations(enumerate(words), 2):
        own = first - second, second - first
        for pair in markers if len(own[1] - _NEUTRAL) <= 1 and own[1] else ():
            if all(each - _NEUTRAL <= {word} <= each | {""} for each, word in zip(own, pair, strict=True)):
                is_role = pair not in (*_VAGUE_PAIRS, *_ORDINALS) and first & second <= _NEUTRAL | {"team", "player"}
                found.append(Named(s, t, is_role))
        if s < t and names[s] == names[t] != "":
            found.append(Named(s, t, False))
    return found


def folder_keys(path: str) -> dict[str, str | None]:
    """Returns the columns that a file's folders hold, as Hive names them: year=2020. The names are in lower case."""
    if not (keys := re.findall(r"([^/=:]+)=([^/]*)/", path)):
        return {}
    from urllib.parse import unquote

    return {key.casefold(): None if cell == "__HIVE_DEFAULT_PARTITION__" else unquote(cell) for key, cell in keys}


def chosen_column(where: str, choice: str | int, names: Sequence[str] | None, width: int) -> int:
    for fold in (str, str.strip, lambda name: name.strip().casefold()):
        matches = [at for at, name in enumerate(names or ()) if fold(name) == fold(str(choice))]
        if len(matches) > 1:
            raise InputError(f"{where}: several columns are named {choice!r}; give a position, counted from 0")
        if matches:
            return matches[0]
    if str(choice).isdecimal() and int(choice) < width:
        return int(choice)
    has = f"its columns are {', '.join(map(repr, names[:20]))}" if names else f"it has {width}, counted from 0"
    raise InputError(f"{where}: there is no column {choice!r}; {has}")
