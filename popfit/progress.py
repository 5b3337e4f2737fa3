"""A progress bar on standard error, which appears only once a run has proved long."""

import sys
import threading
from typing import Any, Self

DELAY = 1.0  # seconds


class Progress:
    """With `shown` None, it is shown in a terminal or a notebook, and not in a pipe."""

    def __init__(self, total: int, unit: str, shown: bool | None) -> None:
        self._total, self._unit, self._done = total, unit, 0
        if shown is None:
            shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._timer = threading.Timer(DELAY, self._appear) if shown else None
        self._bar: Any = None

    def __enter__(self) -> Self:
        if self._timer:
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer.join()
        if self._bar:
            self._bar.stop()

    def advance(self, amount: int) -> None:
        self._done += amount
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done)

    def _appear(self) -> None:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.BarColumn(),
            progress.TextColumn(f"{{task.completed:,.0f}} of {self._total:,} {self._unit}"),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True, force_terminal=True, force_jupyter=False),
            refresh_per_second=4,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task("", total=self._total, completed=self._done)
        bar.start()
        self._bar = bar
