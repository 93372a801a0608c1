"""Messages are written with flags, for the command line. In Python they name keywords and functions instead."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from trustkit.engines import ENGINES
from trustkit.engines.engine import METHODS
from trustkit.errors import TrustkitError, UsageError
from trustkit.io.formats import FORMATS
from trustkit.io.parsing import LineError
from trustkit.options import READING
from trustkit.structures.payload import MERGES

_KEYWORDS = {"study": "studies", "peer": "peers", "measure": "measures"} | {
    name.replace("_", "-"): name
    for name in (
        *READING,
        *"engine threads method reorder partitions splits memory_limit workers scheduler".split(),
        *"top limit k error confidence seed repeats time_limit merge formula signed only pairs analytic".split(),
    )
}
_VALUES = {
    "format": FORMATS,
    "engine": ENGINES,
    "method": METHODS,
    "comments": ["''"],
    "merge": MERGES,
    "formula": ("ldbc", "barrat"),
}
_SWITCHES = ("header", "quotes", "drop-zeros", "bipartite", "directed", "signed")
# Quoted text and paths are the user's own, and stay as they are.
_MENTION = re.compile(
    r"""(?<!\w)(?P<quote>['"])(?:\\.|(?!(?P=quote)).)*(?P=quote)"""
    rf"|(?<![^\s(])--?(?P<no>no-)?(?P<flag>{'|'.join(_KEYWORDS)})(?![\w/-]|\.\w|:)(?: (?P<value>\w+|''))?"
)


def _as_keyword(mention: re.Match[str]) -> str:
    if not (flag := mention["flag"]):
        return "trustkit.partition" if mention[0] == "'trustkit partition'" else mention[0]
    keyword, value = _KEYWORDS[flag], mention["value"] or ""
    if value.isdecimal():
        return f"{keyword}={value}"
    if value in _VALUES.get(flag, ()):
        return f'{keyword}="{value.strip(chr(39))}"'
    # A message that starts with a flag is about it. Elsewhere, the sign marks the word as a keyword.
    setting = f"={not mention['no']}" if flag in _SWITCHES else "" if mention.string.startswith("-") else "="
    return f"{keyword}{setting} {value}".rstrip()


def in_python_terms(message: str) -> str:
    return _MENTION.sub(_as_keyword, message)


@contextmanager
def called_as(function: str) -> Iterator[None]:
    try:
        yield
    except LineError as problem:
        problem.cause = in_python_terms(problem.cause)
        problem.args = problem.name, problem.line, problem.cause
        raise
    except TrustkitError as problem:
        prefix = f"{function}: " if isinstance(problem, UsageError) else ""
        problem.args = (prefix + in_python_terms(str(problem)),)
        raise
