"""The one pool in which every visitor's long work runs. It knows nothing of Streamlit.

Equal requests share a job. Only a few jobs compute at once, and at each progress report a job
gives way to any that has had less time, so a quick fit never waits behind a long study.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable, Generator, Hashable, Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from cachetools import LRUCache

from epi_core.base import EpiFitError, Progress

Work = Callable[[Progress], Any]
"""Returns its result, or is a generator whose last value is the result."""

MAX_JOBS = 64
RESULT_BYTES = 300 * 2**20
MAX_SECONDS = 600  # of computing, for one job
_SLICE = 0.1  # seconds by which a job may get ahead of a waiting one
_BLOCKED = 1.0  # a job silent for so long is waiting for the network or a lock, and loses its turn
_OWNER_CHECK = 1.0


class Busy(EpiFitError):
    pass


class _Abandoned(Exception):
    pass


@dataclass(eq=False)
class Job:
    key: Hashable
    owners: set[Hashable] = field(default_factory=set)
    finished: threading.Event = field(default_factory=threading.Event)
    result: Any = None
    """While a generator runs, its latest value."""
    error: str | None = None
    cause: type[Exception] | None = None
    share: float = 0.0
    doing: str = "Waiting for a turn"
    used: float = 0.0
    heard: float = 0.0
    owners_checked: float = field(default_factory=time.monotonic)


def size_of(value: Any, seen: set[int] | None = None) -> int:
    """Roughly the bytes that keeping a result keeps alive."""
    seen = set() if seen is None else seen
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return 120 + (value.nbytes if value.base is None else size_of(value.base, seen))
    if isinstance(value, pd.DataFrame):
        return int(value.memory_usage(deep=True).sum())
    if isinstance(value, Mapping):
        parts = list(value.values())
    elif isinstance(value, list | tuple):
        parts = list(value)
    else:
        ours = is_dataclass(value) or type(value).__module__.startswith("epi_core")
        parts = list(getattr(value, "__dict__", {}).values()) if ours else []
    return sys.getsizeof(value) + sum(size_of(part, seen) for part in parts)


class Pool:
    def __init__(
        self, turns: int, is_present: Callable[[Any], bool], limit: int = MAX_JOBS
    ) -> None:
        self._turns, self._is_present, self._limit = turns, is_present, limit
        self._changed = threading.Condition()
        self._unfinished: dict[Hashable, Job] = {}
        self._results: LRUCache[Hashable, tuple[Job, int]] = LRUCache(RESULT_BYTES, lambda e: e[1])
        self._computing: set[Job] = set()
        self._waiting: set[Job] = set()

    def submit(self, key: Hashable, work: Work, owner: Hashable) -> Job:
        with self._changed:
            if key in self._results:
                return self._results[key][0]
            if key not in self._unfinished:
                if len(self._unfinished) >= self._limit:
                    raise Busy(
                        "The server is busy with other visitors' work. Try again in a moment."
                    )
                self._unfinished[key] = Job(key)
                threading.Thread(
                    target=self._run, args=(self._unfinished[key], work), daemon=True
                ).start()
            self._unfinished[key].owners.add(owner)
            return self._unfinished[key]

    def release(self, job: Job, owner: Hashable) -> None:
        """A job that nobody wants any more stops at its next progress report."""
        with self._changed:
            job.owners.discard(owner)
            if not job.owners:
                self._forget(job)

    def _forget(self, job: Job) -> None:
        if self._unfinished.get(job.key) is job:
            del self._unfinished[job.key]
        self._changed.notify_all()

    def _run(self, job: Job, work: Work) -> None:
        def progress(share: float, doing: str) -> None:
            job.share, job.doing = min(max(share, 0.0), 1.0), doing or job.doing
            self._take_turn(job)

        size = None
        try:
            progress(0.0, "Working")
            result = work(progress)
            for value in result if isinstance(result, Generator) else [result]:
                job.result = value
            size = size_of(job.result) + size_of(job.key) + 2_000
        except _Abandoned:
            job.error = "This work was stopped while you were away."
        except EpiFitError as error:
            job.error, job.cause = str(error), type(error)
        except Exception as error:
            logging.getLogger("epifit").exception("A job failed")
            job.error = (
                f"EpiFit hit a fault of its own ({type(error).__name__}). Try other settings."
            )
        with self._changed:
            self._computing.discard(job)
            self._waiting.discard(job)
            if size is not None and size <= RESULT_BYTES:
                self._results[job.key] = (job, size)
            self._forget(job)
        job.finished.set()

    def _take_turn(self, job: Job) -> None:
        with self._changed:
            now = time.monotonic()
            if job in self._computing:
                job.used, job.heard = job.used + now - job.heard, now
                self._check_wanted(job)
                if not any(other.used + _SLICE < job.used for other in self._waiting):
                    return
                self._computing.discard(job)
                self._changed.notify_all()
            self._waiting.add(job)
            while not self._is_next(job):
                self._changed.wait(_BLOCKED / 2)
                self._check_wanted(job)
            self._waiting.discard(job)
            self._computing.add(job)
            job.heard = time.monotonic()
            self._changed.notify_all()

    def _is_next(self, job: Job) -> bool:
        now = time.monotonic()
        busy = sum(now - other.heard < _BLOCKED for other in self._computing)
        return busy < self._turns and job.used <= min(other.used for other in self._waiting)

    def _check_wanted(self, job: Job) -> None:
        if time.monotonic() - job.owners_checked > _OWNER_CHECK:
            job.owners = set(filter(self._is_present, job.owners))
            job.owners_checked = time.monotonic()
        if not job.owners:
            self._forget(job)
            raise _Abandoned
        if job.used > MAX_SECONDS:
            raise EpiFitError(
                f"This work passed the dashboard's limit of {MAX_SECONDS // 60} minutes. "
                "Ask for less, or use the `epifit` command, which has no limit."
            )
