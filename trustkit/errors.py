"""The errors and the warning that trustkit raises on purpose."""

from trustkit.wording import options_in, with_keywords


class TrustkitError(Exception):
    """A run failed for a reason that the message explains. ``options`` has the keywords that the message names."""

    def __init__(self, *args: object) -> None:
        # It is kept with its marks, so that the command line can spell the same options as flags.
        self._message = str(args[0]) if args else ""
        super().__init__(*(with_keywords(each) if isinstance(each, str) else each for each in args))

    def reword(self, message: str) -> None:
        self._message, self.args = message, (with_keywords(message), *self.args[1:])

    @property
    def options(self) -> tuple[str, ...]:
        return options_in(self._message)


class InputError(TrustkitError, ValueError):
    """The input is missing, broken or ambiguous."""


class UsageError(TrustkitError, ValueError):
    """An option is invalid, or cannot apply."""


class EngineError(TrustkitError, RuntimeError):
    """An engine or a cluster is unavailable, or has failed."""


class CapacityError(TrustkitError, MemoryError):
    """The work does not fit in the memory that it may use."""

    def __new__(cls, *args: object) -> "CapacityError":
        # Dask unpickles a worker's error through __new__, and MemoryError's refuses this class.
        return Exception.__new__(cls, *args)


class DeviceMemoryError(CapacityError):
    """A device ran out where the plan said it would not, so a leaner plan may succeed."""


class TrustkitWarning(UserWarning):
    """A run had to take a slower way, or its question makes little sense for the graph."""


def message_of(problem: BaseException) -> str:
    """Returns an error's message with its options still marked, to be shown or to go into another message."""
    return problem._message if isinstance(problem, TrustkitError) else str(problem)


def install_hint(extra: str) -> str:
    """Says how to install an extra. The name on PyPI belongs to another package, so the hint uses a path."""
    return f'from a trustkit checkout, run: pip install ".[{extra}]"'


def printable(text: str, keep: str = "") -> str:
    """Spells out control characters, so that a user's text cannot drive a terminal."""
    return "".join(mark if mark.isprintable() or mark in keep else ascii(mark)[1:-1] for mark in text)
