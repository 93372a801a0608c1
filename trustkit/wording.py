"""A message names an option through ``flag``, and so reads rightly both on the command line and in Python.

The mention travels inside the message's text, between Unicode noncharacters, which no file name or id should hold.
"""

_OPEN, _BAR, _CLOSE = "\ufdd0", "\ufdd1", "\ufdd2"


def mention(name: str, on_command_line: str, in_python: str) -> str:
    """Returns a piece of a message that is about ``name``, and has these two spellings."""
    return f"{_OPEN}{name}{_BAR}{on_command_line}{_BAR}{in_python}{_CLOSE}"


def flag(name: str, value: object = None, spelled: str = "") -> str:
    """Mentions an option by its keyword, and perhaps a value of it. ``spelled`` is an irregular flag, such as -k."""
    spelled = spelled or f"--{'no-' if value is False else ''}{name.replace('_', '-')}"
    if value is None:
        return mention(name, spelled, f"{name}=")
    if isinstance(value, bool):
        return mention(name, spelled, f"{name}={value}")
    if isinstance(value, list):
        return mention(name, " ".join(with_flags(flag(name, each)) for each in value), f"{name}={value}")
    if not isinstance(value, str):
        return mention(name, f"{spelled} {value}", f"{name}={value}")
    is_plain = value and all(letter.isalnum() or letter in "_-.,:/@%+=" for letter in value)
    for_shell = value if is_plain else f'"{value}"' if " " in value else f"'{value}'"
    return mention(name, f"{spelled} {for_shell}", f'{name}="{value}"')


def several(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _pieces(message: str) -> list[tuple[str, str, str]]:
    """Splits a message into the name and the two spellings of each piece. Plain text has no name."""
    first, *rest = message.split(_OPEN)
    pieces = [("", first, first)]
    for piece in rest:
        marked, _, text = piece.partition(_CLOSE)
        if len(parts := marked.split(_BAR)) != 3:
            parts, text = ["", "", ""], _OPEN + piece
        pieces += [(parts[0], parts[1], parts[2]), ("", text, text)]
    return pieces


def options_in(message: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for name, _, _ in _pieces(message) if name))


def with_flags(message: str) -> str:
    return "".join(spelling for _, spelling, _ in _pieces(message))


def with_keywords(message: str) -> str:
    """Spells a message for Python.

    A message that starts with an option is plainly about keywords, and so goes without their signs.
    """
    is_about_options = message.startswith(_OPEN)
    return "".join(
        spelling.removesuffix("=") if name and is_about_options else spelling for name, _, spelling in _pieces(message)
    )
