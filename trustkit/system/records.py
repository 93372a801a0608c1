"""A lighter dataclass for the classes that every command imports."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def record(cls: type[T]) -> type[T]:
    """Makes a dataclass. Only ``__init__`` is generated. Each further method would be compiled at every start."""
    return dataclass(cls, eq=False, repr=False, match_args=False)
