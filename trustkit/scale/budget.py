"""How much memory a run may still take."""

from __future__ import annotations

from trustkit.engines.engine import Engine
from trustkit.errors import CapacityError
from trustkit.system import machine
from trustkit.system.machine import format_size

# The limit covers Python and NumPy themselves, but not the data of a program that calls trustkit.
_INTERPRETER_BYTES = 48_000_000

_MARGIN_BYTES = 12_000_000

_THREADS_IN_MARGIN = 2

_BYTES_PER_THREAD = 3_000_000  # its stack, its heap, and its arrays of a fixed size

_ADDRESSES_PER_THREAD = 100_000_000  # so that its stacks, here and in native code, leave most for the graph

_MOST_FOR_THREADS = 0.1  # of a limit

_SLACK, _SLACK_BYTES = 1.02, 4_000_000  # since no two runs take quite the same


class Budget:
    """Tracks what is left of a limit on resident memory, measured afresh at each question."""

    def __init__(
        self, limit: int | None, device_share: float = 1, threads: int = 1, owns_process: bool = False
    ) -> None:
        resident, self._device_share = machine.resident_memory(), device_share
        self._held_before = 0 if owns_process else max(resident - _INTERPRETER_BYTES, 0)
        self._at_start = resident - self._held_before
        self._thread_bytes = _BYTES_PER_THREAD * max(threads - _THREADS_IN_MARGIN, 0)
        self.is_explicit = limit is not None
        # What the calling program frees during the run adds nothing to a limit.
        self._least_resident = resident if self.is_explicit and not owns_process else 0
        self.limit = limit or machine.free_memory()
        for_threads = min(self._thread_bytes, int(_MOST_FOR_THREADS * self.limit))
        in_limit = _THREADS_IN_MARGIN + for_threads // _BYTES_PER_THREAD if self.is_explicit else threads
        self.threads = max(min(threads, in_limit, machine.free_address_space() // _ADDRESSES_PER_THREAD), 1)
        self._usable = self.limit - _MARGIN_BYTES - for_threads + self._held_before

    def _left_now(self) -> int:
        return self._usable - max(machine.resident_memory(), self._least_resident)

    def left(self) -> int:
        machine.trim_heap()
        return self._left_now()

    def has_room(self, size: int) -> bool:
        return size <= self._left_now() or size <= self.left()

    def left_on(self, engine: Engine) -> int:
        free = int(0.9 * self._device_share * engine.free_memory())
        return min(self.left(), free) if self.is_explicit else free

    def refusal(self, purpose: str, size: int) -> CapacityError:
        """Returns an error that names a limit which is enough.

        ``size`` is the most that the run takes beside what the process held when it began.
        """
        needed = _SLACK * (self._at_start + _MARGIN_BYTES + size) + _SLACK_BYTES
        needed += min(self._thread_bytes, needed * _MOST_FOR_THREADS / (1 - _MOST_FOR_THREADS))
        enough = format_size(max(needed, 1.1 * self.limit))
        return CapacityError(
            f"{purpose} needs a memory limit of at least {enough}, and there is {format_size(self.limit)}"
        )

    def taken(self) -> int:
        """Returns the bytes that the run has taken since it began."""
        return max(machine.resident_memory() - self._held_before - self._at_start, 0)
