"""What the stages have been asked to do."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class Request(NamedTuple):
    output: Path
    generated: Sequence[str] = ()  # These take the place of each stage's own generated graphs.
    files: Sequence[str] = ()
    only: str = ""  # The cases are those whose names match this regular expression.
    repeats: int = 3
    time_limit: float = 120
    jobs: int = 1
    resumes: bool = False
    engine: str = "gpu"
