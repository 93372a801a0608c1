"""The one error for an input that can be read in two ways. It says why, and gives the flags for each way."""

from collections.abc import Iterable, Mapping, Sequence

from trustkit.errors import InputError
from trustkit.wording import flag

Way = tuple[Mapping[str, object], str]  # These are the options that read the input so, and when that is right.


def advice(ways: Iterable[Way]) -> str:
    spelled = (f"{' '.join(flag(*each) for each in options.items())} {when}" for options, when in ways)
    return f"Pass {', or '.join(spelled)}"


def doubt(where: str, cause: str, remedy: str, rows: Sequence[str]) -> InputError:
    shown = f". The first rows are {', '.join(f'[{row:.100}]' for row in rows[:3])}" if rows else ""
    return InputError(f"{where}: {cause}. {remedy}{shown}")
