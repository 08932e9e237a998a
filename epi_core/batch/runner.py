"""Run a batch's tasks: here, on local processes, or on a Dask cluster."""

import io
import json
import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import pandas as pd

from epi_core.base import EpiFitError, Progress, part_of, silent
from epi_core.batch.journal import Journal
from epi_core.batch.tasks import FORMAT_VERSION, Row, Task, run_task
from epi_core.formatting import to_csv, to_json
from epi_core.system import usable_cores, write_atomically


def to_table(rows: Sequence[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    last = [name for name in ("credit",) if name in table]
    return table[[*table.columns.drop(last), *last]].assign(format_version=FORMAT_VERSION)


def batch_steps(tasks: Sequence[Task], progress: Progress = silent) -> Iterator[pd.DataFrame]:
    """The table so far, after each task, in this thread."""
    rows: list[Row] = []
    for index, task in enumerate(tasks):
        report = part_of(progress, index, len(tasks), f"Region {index + 1} of {len(tasks)}")
        report(0.0, "")
        rows += json.loads(to_json(run_task(*task.packed(), report)))
        yield to_table(rows)


def run_batch(
    tasks: Sequence[Task],
    out: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Write the table to `out`, taking what is already done from the journal beside it."""
    if out.suffix.lower() not in (".csv", ".parquet") or out.is_dir():
        raise EpiFitError(f"Cannot write a table to '{out}'. Name a .csv or a .parquet file.")
    journal = Journal(out.with_name(out.name + ".journal"))
    waiting = [task for task in tasks if task.key not in journal.done]
    finished = len(tasks) - len(waiting)
    progress(finished / len(tasks), f"{finished} of {len(tasks)} done")
    for task, rows in _results(waiting, workers or usable_cores(), scheduler):
        journal.add(task.key, rows)
        finished += 1
        progress(finished / len(tasks), f"{finished} of {len(tasks)} done")
    table = to_table([row for task in tasks for row in journal.done[task.key]])
    write_atomically(
        out, to_csv(table).encode() if out.suffix.lower() == ".csv" else table.to_parquet()
    )
    return table


def read_batch(content: bytes) -> pd.DataFrame:
    """A table that `run_batch` wrote, in either format."""
    try:
        if content.startswith(b"PAR1"):
            table = pd.read_parquet(io.BytesIO(content))
        else:
            table = pd.read_csv(
                io.BytesIO(content), keep_default_na=False, na_values=[""], dtype={"region": str}
            )
        versions = set(
            table[["region", "model", "start", "end", "status", "reason", "format_version"]][
                "format_version"
            ]
        )
    except (ValueError, KeyError, OSError):
        raise EpiFitError(
            "This is not a batch table. Choose a file that `epifit batch` wrote."
        ) from None
    if versions != {FORMAT_VERSION}:
        raise EpiFitError(f"This EpiFit reads batch tables of version {FORMAT_VERSION}. Update it.")
    return table


def _results(
    tasks: Sequence[Task], workers: int, scheduler: str | None
) -> Iterator[tuple[Task, list[Row]]]:
    if not tasks or (not scheduler and min(workers, len(tasks)) == 1):
        yield from ((task, run_task(*task.packed())) for task in tasks)
        return
    pool = _cluster(scheduler) if scheduler else _processes(min(workers, len(tasks)))
    with pool as (executor, width):
        queue = iter(tasks)
        running: dict[Future[list[Row]], Task] = {}
        try:
            while True:
                # Only a few at a time, so that memory does not grow with the batch.
                for task in islice(queue, 3 * width - len(running)):
                    running[executor.submit(run_task, *task.packed())] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor:
            raise EpiFitError("A worker was stopped. Run the same command to resume.") from None
        finally:
            for future in running:
                future.cancel()


def _leave_with_parent() -> None:
    """A killed batch must not leave its workers behind."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(count: int) -> Iterator[tuple[Executor, int]]:
    with ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), _leave_with_parent
    ) as pool:
        yield pool, count


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise EpiFitError(
            "--scheduler needs Dask. Install EpiFit with its 'cluster' extra."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise EpiFitError(f"No Dask scheduler answers at {address}. Check the address.") from None
    with client:
        try:
            yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
        except KilledWorker:
            raise EpiFitError(
                "The cluster kept losing workers. Run the same command to resume."
            ) from None
