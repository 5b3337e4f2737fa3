"""Notes: what a careful statistician would say about a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """One remark. Programs test `code`, which is stable; people read `message`."""

    code: str
    message: str

    def __str__(self) -> str:
        return self.message
