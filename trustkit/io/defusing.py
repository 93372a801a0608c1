"""Keeps a spreadsheet from running an id as a formula, in a way that can be undone.

Such an id gets a leading apostrophe. So does one that would look defused, such as '=1, so no two ids become one.
The patterns are written to mean the same to Python and to Arrow.
"""

import re

_LETTER = "0-9A-Za-z_\u00c0-\ufdcf"  # This stops short of the wide punctuation, which a spreadsheet may take for ASCII.
_HANDLE = f"@[{_LETTER}][{_LETTER}.:@-]*"
_PHONE = r"\+\(?[0-9][0-9 ()./-]{5,}[0-9]"
_NUMBER = r"[+-][0-9]+(\.[0-9]+)?"

FORMULA = "^'*[ \f\v\xa0]*[=+@＝＋－＠\t\r\n-]"
HARMLESS = f"^'*({_HANDLE}|{_PHONE}|{_NUMBER})$"  # These start as a formula does, but can call nothing.


def _is_risky(text: str) -> bool:
    return bool(re.match(FORMULA, text)) and not re.fullmatch(HARMLESS, text)


def defused(text: str) -> str:
    return f"'{text}" if _is_risky(text) else text


def restored(text: str) -> str:
    """Undoes ``defused``."""
    return text[1:] if text.startswith("'") and _is_risky(text) else text
