"""Short cuts that give a model's general answer sooner. Each lists what it supports, and serves nothing else."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class FastPath:
    """A model's `features` are words for all that it involves: its error and distribution, each option that was set,
    each input column, and traits of the data such as "gaps". So a new one takes the general path until it is listed."""

    name: str
    supports: frozenset[str]

    @classmethod
    def supporting(cls, name: str, features: str) -> Self:
        return cls(name, frozenset(features.split()))

    def serves(self, features: Collection[str]) -> bool:
        return self.supports.issuperset(features)
