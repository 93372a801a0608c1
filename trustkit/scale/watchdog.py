"""Dask waits for ever on a cluster that has lost its workers. This ends the wait."""

from __future__ import annotations

from contextlib import suppress
from threading import Event, Lock
from time import monotonic
from weakref import WeakSet

import distributed

from trustkit.system.thread_pool import try_thread

NO_WORKERS_SECONDS = 15  # in which a nanny restarts one several times over
_POLL_SECONDS = 1


class Watchdog:
    """It gives up only the futures that it is given, since the client may be the user's."""

    def __init__(self, client: distributed.Client) -> None:
        self.has_barked = False
        self._client, self._futures, self._lock, self._done = client, WeakSet[distributed.Future](), Lock(), Event()
        try_thread(self._watch)

    def close(self) -> None:
        self._done.set()

    def watched(self, future: distributed.Future) -> distributed.Future:
        with self._lock:
            self._futures.add(future)
        return future

    def _watch(self) -> None:
        last_seen = monotonic()
        while not self._done.wait(_POLL_SECONDS):
            with suppress(Exception):  # the client itself notices a scheduler that has gone
                if not self.has_barked and self._client.nthreads():
                    last_seen = monotonic()
                elif monotonic() - last_seen > NO_WORKERS_SECONDS:
                    self.has_barked = True
                    self._release()

    def _release(self) -> None:
        """Wakes whoever waits for one of the futures.

        Cancelling would too. But if a task that depends on one has no future, the scheduler then drops the client.
        """
        with self._lock:
            futures = list(self._futures)
        for future in futures:
            future.release()
