"""Run tasks on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from operator import call
from typing import Any

from popfit.batch.workers import Task, WorkerLost
from popfit.errors import PopfitError

CONNECT_SECONDS = 10


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The user's client as it is, or one for a scheduler's address, which is closed afterwards."""
    if client is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise PopfitError('A cluster needs Dask. Install it with: pip install "popfit[cluster]"') from None
    if isinstance(client, Client):
        if client.status != "running":
            raise PopfitError(f"The Dask client is {client.status}. Connect a new one.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise PopfitError(f"client must be a dask.distributed.Client or a scheduler's address, not {client!r}.")
    try:
        own = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PopfitError(
            f'No Dask scheduler answers at "{client}" ({error}). Give the address that `dask scheduler` printed.'
        ) from None
    with own:
        yield own


def default_client() -> Any:
    """The client that Dask itself would compute with, if there is one."""
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def cluster_threads(client: Any) -> int:
    """At least one, since workers may join later."""
    return max(sum(client.nthreads().values()), 1)


def run_there(make: Callable[[Any], Task], items: Sequence[Any], *, client: Any) -> Iterator[tuple[Any, Any]]:
    """Like `run_here`. Only a few tasks for each thread are out at a time, so the scheduler never holds the table."""
    from distributed import as_completed

    waiting, ending = iter(items), as_completed(loop=client.loop)
    running: dict[Any, Any] = {}
    try:
        while True:
            room = 4 * cluster_threads(client)
            for item in islice(waiting, max(room - len(running), 0)):
                future = client.submit(call, make(item), pure=False)
                running[future] = item
                ending.add(future)
            if not running:
                return
            future = next(ending)
            result = outcome(future)
            yield running.pop(future), result
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def outcome(future: Any) -> Any:
    """Dask runs a lost worker's tasks again elsewhere, and gives up only on one that has killed several."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return WorkerLost()
    except CancelledError as error:
        raise PopfitError(f"The cluster dropped the work before it was done: {error}") from None
