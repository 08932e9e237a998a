"""The shared pool: equal requests, fairness, limits and abandonment."""

import threading
import time

import numpy as np
import pytest

from epi_core.base import EpiFitError
from tests.support import wait_until
from ui import pool
from ui.pool import Busy, Pool


@pytest.fixture
def present():
    return {"a", "b"}


@pytest.fixture
def shared(present):
    yield Pool(1, present.__contains__, limit=3)
    present.clear()


def endless(progress):
    while True:
        progress(0.5, "Spinning")
        time.sleep(0.005)


def done(job):
    assert job.finished.wait(60)
    return job


def test_equal_requests_are_computed_once(shared):
    calls, gate = [], threading.Event()

    def work(progress):
        calls.append(gate.wait(60))
        return 42

    first, second = shared.submit("key", work, "a"), shared.submit("key", work, "b")
    gate.set()
    assert done(first).result == done(second).result == shared.submit("key", work, "c").result == 42
    assert calls == [True]


def test_a_heavy_job_does_not_starve_a_quick_one(shared):
    heavy = shared.submit("heavy", endless, "a")
    wait_until(lambda: heavy.used > 0.2, "the heavy job to start")
    assert done(shared.submit("quick", lambda progress: 1, "b")).result == 1
    used = heavy.used
    wait_until(lambda: heavy.used > used, "the heavy job to go on")


def test_a_job_that_blocks_loses_its_turn(shared):
    gate = threading.Event()
    blocked = shared.submit("blocked", lambda progress: gate.wait(60), "a")
    wait_until(lambda: blocked.heard, "the first job to start")
    done(shared.submit("opener", lambda progress: gate.set(), "b"))
    assert done(blocked).result is True


def test_the_queue_is_bounded(shared):
    jobs = [shared.submit(number, endless, "a") for number in range(3)]
    with pytest.raises(Busy):
        shared.submit("one more", endless, "b")
    shared.release(jobs[0], "a")
    assert done(shared.submit("one more", lambda progress: 1, "b")).result == 1


def test_a_job_stops_when_its_last_owner_cancels_or_leaves(shared, present):
    job = shared.submit("key", endless, "a")
    shared.submit("key", endless, "b")
    shared.release(job, "a")
    wait_until(lambda: job.used > 0.1, "the job to go on for its other owner")
    present.remove("b")
    assert "stopped" in done(job).error
    assert done(shared.submit("key", lambda progress: 7, "a")).result == 7


def test_errors_are_messages_and_are_not_kept(shared):
    def refuse(progress):
        raise EpiFitError("No. Do this.")

    assert done(shared.submit("key", refuse, "a")).error == "No. Do this."
    assert "ZeroDivisionError" in done(shared.submit("key", lambda progress: 1 / 0, "a")).error
    assert done(shared.submit("key", lambda progress: (n for n in (1, 2, 3)), "a")).result == 3


def test_kept_results_are_bounded_by_size(monkeypatch, present):
    monkeypatch.setattr(pool, "RESULT_BYTES", 2_000_000)
    small = Pool(1, present.__contains__)
    jobs = [
        done(small.submit(key, lambda progress: {"x": np.zeros(100_000)}, "a")) for key in range(3)
    ]
    assert small.submit(2, endless, "a") is jobs[2]
    assert small.submit(0, lambda progress: None, "a") is not jobs[0]
