"""Judges the distinct ids, once all are known: words for a missing end, and two spellings of one id."""

import re
import unicodedata
from collections import Counter, defaultdict

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Text
from trustkit.io.detection.lookalikes import has_digit, is_number
from trustkit.io.detection.verdicts import MARKED_ROWS
from trustkit.io.ids.conversion import keys_of, text_of
from trustkit.io.reading import InputPass

LONGEST_ID = 1 << 16
MISSING_WORDS = r"""NA N/A n/a n.a. <NA> NaN nan NAN NaT NULL null Null (null) <null> [NULL] None none NONE undefined
    unknown Unknown UNKNOWN missing Missing MISSING (blank) \N - -- ? -1""".split()
_INVISIBLE = "[\u200b-\u200f\u2060\ufeff]"
_MOJIBAKE = "[\xc2-\xf4][\x80-\xbf\u0152-\u02dc\u2013-\u2122]+"  # UTF-8 looks so once it has been read as cp1252.
_NA_IS_AN_ID = "'NA' was taken for an id, and not for a missing one"
_MISSING_WAYS = ({"drop_missing": True}, "to skip its rows"), ({"keep_missing": True}, "if it is an id")
_MOST_STRAY_WORDS = 3
_SIDES = ("", "left:", "right:")
_IDS_AT_ONCE = 1 << 16


def learn_from_first_ids(sources: list[str], targets: list[str], reading: InputPass) -> None:
    """Records whether the ids are numbers, and whether NA is one: among codes, or once in a few rows."""
    ids = set(cells := sources + targets)
    is_alone = cells.count("NA") == 1 and len(cells) < 20 and not any(map(str.isdecimal, ids))
    codes = (cell for cell in ids - {"NA"} if re.fullmatch(r"[A-Z]{2}", cell))
    is_id = "NA" in ids and (2 * len(set(codes)) >= len(ids) or (is_alone and not reading.options.drop_missing))
    others = [cell for cell in ids if not (cell.isdecimal() or is_number(cell))]
    are_numbers = len(ids) > max(10, 2 * len(others)) and len(others) - sum(map(has_digit, others)) <= _MOST_STRAY_WORDS
    reading.count(_NA_IS_AN_ID, tables=is_id)
    reading.learn(numeric_tables=are_numbers and all(any(map(has_digit, each)) for each in (sources, targets)))


def _missing_words_in(text: Text, reading: InputPass, sides: tuple[str, ...] = ("",)) -> np.ndarray:
    """Returns the positions of the strings that stand for no value: an export's words, or a stray one among numbers."""
    if reading.options.keep_missing or reading.keeps_ids_apart or len(text.offsets) < 2:
        return np.empty(0, np.int64)
    takes_na, hashes = reading.counts(_NA_IS_AN_ID).total(), _native.hash_strings(text.offsets, text.data)
    words = [side + word for word in MISSING_WORDS for side in sides if word != "NA" or not takes_na]
    is_missing = np.isin(hashes, _native.hash_strings(*text_of(words)[:2]))
    if reading.facts["numeric_tables"]:
        has_digit = np.logical_or.reduceat(text.data[: text.offsets[-1]] - ord("0") < 10, text.offsets[:-1])
        is_word = ~has_digit & ~is_missing
        is_missing |= is_word & (len(set(hashes[is_word].tolist())) <= _MOST_STRAY_WORDS)
    return np.flatnonzero(is_missing)


def placeholders_in(ids: IdChunk, reading: InputPass) -> np.ndarray:
    """Returns the positions of a chunk's ids that stand for no id."""
    keys = keys_of(ids)
    is_minus_one = (keys == -1) & (not (reading.options.keep_missing or reading.keeps_ids_apart))
    reading.count(_judge_dropped_numbers, dropped=is_minus_one.any(), lower=(keys < -1).any())
    if not isinstance(ids, Text):
        return np.flatnonzero(is_minus_one)
    words = _missing_words_in(ids, reading)
    return np.union1d(words if ids.pairs is None else np.flatnonzero(np.isin(ids.pairs, words)), is_minus_one.nonzero())


def _judge_dropped_numbers(chunks: Counter[str], reading: InputPass) -> None:
    if chunks["dropped"] and chunks["lower"]:
        cause = "-1 could stand for a missing end, but others are negative too"
        raise reading.doubt("the ids", cause, _MISSING_WAYS[1])


def judge_lowest(lowest: int, reading: InputPass) -> None:
    """Stops at a -1 among ids that are otherwise never negative."""
    if lowest == -1 and not (reading.options.keep_missing or reading.keeps_ids_apart):
        raise reading.doubt("the ids", "-1 could stand for a missing end", *_MISSING_WAYS)


def _plain(text: str) -> str:
    text = re.sub(_MOJIBAKE, lambda run: run[0].encode("cp1252", "ignore").decode(errors="ignore") or run[0], text)
    return re.sub(_INVISIBLE, "", unicodedata.normalize("NFKC", text)).replace("\u2019", "'").casefold()


def folded(id: str, marks: str = "") -> str:
    """Returns what all spellings of an id have in common. kernels/io/keys.hpp hashes at least as loosely."""
    side, text = re.fullmatch(r"(?s)(left:|right:|)(.*)", id).groups()  # type: ignore[union-attr]
    text = " ".join(_plain(text).split()).lstrip(marks)
    # A spreadsheet keeps a number as text in the first two ways, and Python prints bytes in the third.
    text = re.sub(r"""^(?:=?"(.*)"|'(.*?)'?|b'(.*)')$""", r"\1\2\3", text)
    number = re.fullmatch(r"\+?0*(\d{1,3}(?:[,.' ]\d{3})+|\d+)([.,](?!000$)0+)?", text)
    return side + (re.sub(r"\D", "", number[1]) if number else text)


def _loose_hashes(text: Text) -> np.ndarray:
    """The native hash knows only ASCII, so any other text is folded first, all of it at once."""
    data = text.data[text.offsets[0] : text.offsets[-1]]
    if data.max(initial=0) < 128 or not data.all():
        return _native.loose_hashes(text.offsets, text.data)
    joined = np.insert(data, text.offsets[1:] - text.offsets[0], 0).tobytes().decode(errors="replace")
    data = np.frombuffer(_plain(joined).encode(), np.uint8)
    return _native.loose_hashes(np.append(0, np.flatnonzero(data == 0) + 1), data)


def _twins(text: Text, hashes: np.ndarray, ordered: np.ndarray, marks: str) -> list[dict[str, int]]:
    """Returns each group of ids that are spellings of one, with their positions."""
    groups = defaultdict[str, dict[str, int]](dict)
    for at in np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])).tolist():
        groups[folded(id := text.string(at), marks)][id] = at
    return [group for _, group in sorted(groups.items()) if len(group) > 1]


def _refuse_twins(twins: list[dict[str, int]], marks: str, reading: InputPass) -> None:
    pairs = [sorted({unicodedata.normalize("NFC", id) for id in group}) for group in twins]
    pairs = [pair for pair in pairs if len(pair) > 1]
    for a, b, *_ in pairs:
        if marks and folded(a) != folded(b):
            ways = ({"comments": marks}, "if its line is a comment"), ({"comments": ""}, "if it is an id of its own")
            raise reading.doubt("the ids", f"{a!r:.60} could be {b!r:.60} in a row that is commented out", *ways)
        # One such pair may be two codes, but a program that loses leading zeros loses many.
        if not reading.options.ids and (pairs[1:] or a.lstrip("+0") != b.lstrip("+0")):
            how = "letter case" if a.casefold() == b.casefold() else "blanks" if a.split() == b.split() else "spelling"
            ways = ({"ids": "loose"}, "if they are one vertex"), ({"ids": "exact"}, "if they are two")
            raise reading.doubt("the ids", f"{a!r:.60} and {b!r:.60} differ only in {how}", *ways)


def judge_ids(text: Text, reading: InputPass) -> np.ndarray | None:
    """Stops at doubtful ids. If some are one vertex, it returns the position of the one that stands for each."""
    if (longest := int(np.diff(text.offsets).max())) > LONGEST_ID:
        raise InputError(f"an id has {longest:,} bytes, and the limit is {LONGEST_ID:,}")
    if reading.keeps_ids_apart:
        return None
    starts, sides = range(0, len(text.offsets) - 1, _IDS_AT_ONCE), _SIDES if reading.options.bipartite else _SIDES[:1]
    parts = (Text(text.offsets[at : at + _IDS_AT_ONCE + 1], text.data) for at in starts)
    ordered = np.sort(hashes := np.concatenate(list(reading.pool.map(_loose_hashes, parts))))
    # The sorted hashes show at no cost that most graphs have none of the words.
    known = _loose_hashes(text_of([side + word for word in MISSING_WORDS for side in sides]))
    is_possible = (ordered.take(ordered.searchsorted(known), mode="clip") == known).any()
    if (is_possible or reading.facts["numeric_tables"]) and len(words := _missing_words_in(text, reading, sides)):
        raise reading.doubt("the ids", f"{text.string(words[0])!r} could stand for a missing end", *_MISSING_WAYS)
    lost = re.search("\ufffd".encode(), text.data.data) if text.data.max(initial=0) > 127 else None
    if lost and not reading.options.ids:
        cause = f"{text.string(int((text.offsets <= lost.start()).sum()) - 1)!r:.60} has lost a character"
        raise reading.doubt("the ids", cause, ({"ids": "exact"}, "if no two ids have become one by that"))
    marks = "#%" if reading.counts(MARKED_ROWS).total() else ""
    _refuse_twins(twins := _twins(text, hashes, ordered, marks), marks, reading)
    if not twins:
        return None
    stands_for, merged = np.arange(len(text.offsets) - 1), 0
    for group in twins:
        kept: dict[str, int] = {}
        # The spelling that is kept has no blanks around it, and its accents are composed.
        for id in sorted(group, key=lambda id: (id != id.strip(), not unicodedata.is_normalized("NFC", id), id)):
            key = "" if reading.options.ids == "loose" else unicodedata.normalize("NFC", id)
            stands_for[group[id]] = kept.setdefault(key, group[id])
        merged += len(group) - len(kept)
    reading.notes += [f"took {merged:,} of the ids for other spellings of a vertex"] if merged else []
    return stands_for if merged else None


def refuse_rounded(text: Text) -> None:
    """Refuses ids such as 1.23457E+17, which is what a spreadsheet leaves of a long number."""
    if ord("+") not in text.data:
        return
    ends = text.offsets[1:][np.diff(text.offsets) > 6]
    for at in np.searchsorted(text.offsets, ends[text.data[ends - 3] == ord("+")]) - 1:
        found = re.fullmatch(r"-?\d[.,](\d+)[eE]\+(\d\d)", id := text.string(at))
        if found and int(found[2]) > max(len(found[1]), 10):
            cause = f"ids such as {id} have lost their last digits, so distinct vertices may have become one"
            raise InputError(f"{cause}; export the table again, with its ids as text")
