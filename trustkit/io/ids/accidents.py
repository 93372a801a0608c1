"""The ways in which ids turn into text by accident."""

from __future__ import annotations

import numpy as np

from trustkit.io.chunks import Text
from trustkit.io.reading import Reading
from trustkit.wording import flag


def _is_not_in_integers(data: np.ndarray) -> np.ndarray:
    return (data - np.uint8(ord("0")) > 9) & (data != ord("-"))


def warn_of_accidental_text(text: Text, reading: Reading) -> None:
    starts = text.offsets[:-1]
    if not len(starts) or not len(text.data):
        return
    starts = np.minimum(starts, len(text.data) - 1)
    if 2 * (is_word := _is_not_in_integers(text.data[starts])).sum() <= len(starts):
        is_word = np.logical_or.reduceat(_is_not_in_integers(text.data), starts)
    if 0 < 2 * is_word.sum() <= len(starts):
        first = int(is_word.argmax())
        example = text.data[text.offsets[first] : text.offsets[first + 1]].tobytes().decode()[:40]
        reading.warnings.append(
            f"{int(is_word.sum()):,} of {len(starts):,} ids are not integers, such as {example!r}, so all ids are text"
        )
    marks = np.frombuffer(reading.options.comment_marks.encode(), np.uint8)
    if reading.skipped_comments and np.isin(text.data[starts], marks).any():
        reading.warnings.append(
            "some ids start with a comment mark, and lines that start with one were skipped; "
            f"{flag('comments', '')} reads them"
        )
