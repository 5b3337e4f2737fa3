"""Run tasks on the cores of this machine.

The engine releases the GIL, so threads are enough for packed arrays, and they cost nothing to start. A series that is
fitted on its own spends much of its time in Python, so once such a run has lasted a while, each thread starts a
process and hands its tasks on. The caller's thread only waits, which is why Ctrl-C acts at once.
"""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from popfit.engine.native import interruptions

PATIENCE = 0.5  # seconds; a process takes about twice as long to start
Task = Callable[[], Any]


class WorkerLost(Exception):
    """Stands for the result of a task whose process died."""


def usable_cores() -> int:
    """Within the limits of this process and of its container."""
    from loky import cpu_count

    return int(cpu_count())


def run_here(
    make: Callable[[Any], Task], items: Sequence[Any], *, workers: int, in_python: bool
) -> Iterator[tuple[Any, Any]]:
    """Yield (item, result of the task made for it) as each ends. Closing the iterator stops the work.

    Tasks that are not `in_python` must be short.
    """
    if not in_python and min(workers, len(items)) <= 1:
        yield from ((item, make(item)()) for item in items)
        return
    waiting, results = iter(items), queue.SimpleQueue[tuple[Any, Any, BaseException | None]]()
    lock = threading.Lock()

    def next_task() -> tuple[Any, Task] | None:
        with lock:
            return next(((item, make(item)) for item in waiting), None)

    crew = [_Worker(next_task, results, in_python and workers > 1) for _ in range(min(workers, len(items)))]
    try:
        for worker in crew:
            worker.start()
        for _ in items:
            item, result, error = _awaited(results)
            if error:
                raise error
            yield item, result
    finally:
        for worker in crew:
            worker.stop()


def _awaited(results: queue.SimpleQueue) -> Any:
    while True:
        with suppress(queue.Empty):
            return results.get(timeout=0.1)  # a wait without end is deaf to Ctrl-C on Windows


class _Worker(threading.Thread):
    def __init__(self, next_task: Callable[[], Any], results: queue.SimpleQueue, may_spawn: bool) -> None:
        super().__init__(name="popfit", daemon=True)
        self._next_task, self._results, self._may_spawn = next_task, results, may_spawn
        self._spawn_at = time.monotonic() + PATIENCE
        self._process: Any = None
        self._ready: Any = None
        self._guard, self._ended = threading.Lock(), False

    def run(self) -> None:
        try:
            while not self._ended and (found := self._next_task()):
                self._results.put((found[0], self._result(found[1]), None))
        except BaseException as error:
            self._results.put((None, None, error))
        finally:
            with self._guard:
                self._ended = True
                interruptions.pop(threading.get_ident(), None)

    def stop(self) -> None:
        """Compiled code cannot be broken into, so a fit in this thread ends when its present call returns."""
        with self._guard:
            if not self._ended and self.ident is not None:
                interruptions[self.ident] = KeyboardInterrupt()
            self._ended = True
        if self._process:
            self._process.shutdown(kill_workers=True)

    def _result(self, task: Task) -> Any:
        if self._may_spawn and self._process is None and time.monotonic() > self._spawn_at:
            self._spawn()
        if not (self._may_spawn and self._ready and self._ready.done() and self._ready.exception() is None):
            return task()
        from loky.process_executor import TerminatedWorkerError

        try:
            return self._process.submit(task).result()
        except TerminatedWorkerError:
            self._spawn()
            self._ready.exception()  # waits, since what killed one process must not run in this one
            return WorkerLost()
        except Exception:  # a law that cannot be sent to another process
            if self._ended:
                raise
            self._may_spawn = False
            return task()

    def _spawn(self) -> None:
        """loky needs no `if __name__ == "__main__"`, and can send a law that was written in a notebook."""
        from loky import ProcessPoolExecutor

        with self._guard:
            if self._ended:
                return
            try:
                self._process = ProcessPoolExecutor(1, env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"})
                self._ready = self._process.submit(_get_ready, os.getpid())
            except (OSError, AssertionError, NotImplementedError):  # this process may not have children
                self._may_spawn = False


def _get_ready(parent: int) -> None:
    """In a new process: leave Ctrl-C to the parent, and end with it, however it ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
    import_module("popfit.batch.per_series")
