"""Where rounds run: on the local cores through joblib, or on a dask.distributed cluster."""

import warnings
from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING

from knapmatch.model.basics.types import Given, JsonObject
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, refusal

if TYPE_CHECKING:
    from distributed import Client

Task = tuple[object, ...]
Play = Callable[..., JsonObject]  # from a design and the parts of a task to its record
_CONNECTING = 10  # seconds that a scheduler has to answer; more is slower to report a wrong address


def played(
    play: Play, design: object, tasks: Sequence[Task], workers: int | None, client: Given
) -> Generator[JsonObject, None, None]:
    """Play the tasks, locally or on a cluster, and yield each record as it is finished."""
    if not tasks:
        return
    if client is None:
        yield from _locally(play, design, tasks, workers)
    elif isinstance(client, str):
        with _connect(client) as connected:
            yield from _on_cluster(play, design, tasks, connected)
    elif hasattr(client, "submit") and hasattr(client, "scheduler_info"):
        yield from _on_cluster(play, design, tasks, client)
    else:
        raise refusal(
            "client", f"expected a dask.distributed Client or a scheduler's address, not {quote(client)}"
        )


def _locally(
    play: Play, design: object, tasks: Sequence[Task], workers: int | None
) -> Generator[JsonObject, None, None]:
    import joblib

    pool = joblib.Parallel(min(workers or joblib.cpu_count(), len(tasks)), return_as="generator_unordered")
    results = pool(joblib.delayed(play)(design, *task) for task in tasks)
    try:
        for record in results:  # noqa: UP028  (`yield from` would close it outside the filter below)
            yield record
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib warns of the rounds that an interrupt cancels
            results.close()


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise refusal(
            None, "a cluster needs dask", cure='in the knapmatch folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no dask scheduler answers at {address}: {error}") from None


def _on_cluster(
    play: Play, design: object, tasks: Sequence[Task], client: "Client"
) -> Generator[JsonObject, None, None]:
    import cloudpickle
    from distributed import as_completed

    # A task's result is computed again if its worker dies, whereas scattered data would be lost.
    shared = client.submit(cloudpickle.loads, cloudpickle.dumps(design), pure=False)
    futures = [client.submit(play, shared, *task, pure=False) for task in tasks]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        client.cancel(futures)
