"""A model with its input law and a title."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Case:
    """It unpacks into `model` and `inputs`, so `exact(*case)` works."""

    title: str
    model: Any
    inputs: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.model, self.inputs))
