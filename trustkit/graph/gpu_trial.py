"""Tries a GPU's kernels before a run trusts them, and remembers which have passed.

A pass is an empty file in the cache. It holds for one text of the kernels, on one kind of card, driver and libraries.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import trustkit
from trustkit.engines.engine import Engine
from trustkit.graph.selftest import Family, engine_failure
from trustkit.system.cache import cache_folder

_passed: set[tuple[str, str]] = set()  # This process has seen these families pass, by card and name.


def _passes(family: Family) -> Path:
    return cache_folder(f"self-test/{trustkit.__version__}/{family.name}")


def has_passed_somewhere(family: Family) -> bool:
    """Tells whether its kernels are likely to be compiled already, without the cost of asking which card this is."""
    with suppress(OSError):
        return any(_passes(family).iterdir())
    return False


def _has_passed(engine: Engine, family: Family) -> bool:
    with suppress(OSError):
        return (_passes(family) / engine.fingerprint(family.files)).exists()
    return False


def remember_passes(engine: Engine, families: Sequence[Family]) -> None:
    with suppress(OSError):  # Without a cache, each process tries the kernels again.
        for family in families:
            (_passes(family) / engine.fingerprint(family.files)).touch()


def gpu_failure(engine: Engine, families: Sequence[Family]) -> str | None:
    """Returns what is wrong with these kernels on this engine, or None."""
    card = engine.traits.card
    untried = [each for each in families if (card, each.name) not in _passed and not _has_passed(engine, each)]
    if untried and (failure := engine_failure(engine, untried)):
        return failure  # It is not remembered, since the card may only have been full.
    remember_passes(engine, untried)
    _passed.update((card, family.name) for family in families)
    return None
