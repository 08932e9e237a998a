"""Batches: the same table on any machinery, and after any interruption."""

import json
import subprocess
import sys

import pytest

from benchmarks.dashboard_server import free_port
from epi_core.base import EpiFitError
from epi_core.batch.runner import read_batch, run_batch
from epi_core.batch.tasks import plan, spec_of_row
from epi_core.spec import Spec
from tests.support import ROOT, epifit_command, wait_until

ENDS = [f"2024-02-{day}" for day in (10, 15, 20, 25)]
FLAGS = [
    "batch",
    "--source",
    "sample",
    "--models",
    "sir",
    "sird",
    "--windows",
    *(f":{end}" for end in ENDS),
]
TASKS = 7 * 2 * len(ENDS)


def finished(out):
    journal = out.with_name(out.name + ".journal")
    lines = journal.read_bytes().split(b"\n")[1:-1] if journal.exists() else []
    return [json.loads(line)["task"] for line in lines]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    out = tmp_path_factory.mktemp("batch") / "serial.csv"
    subprocess.run(epifit_command(*FLAGS, "--workers", 1, "--out", out), check=True)
    return out.read_bytes()


def test_a_failure_is_a_row_with_its_reason(tmp_path):
    tasks = plan(Spec(), ["wave", "Atlantis"], windows=[(None, None), (None, "2024-01-02")])
    table = run_batch(tasks, tmp_path / "table.parquet", workers=1)
    assert list(table["status"]) == ["ok", "failed", "failed", "failed"]
    assert "too few days" in table["reason"][1]
    assert "Unknown sample region" in table["reason"][2]
    assert table["infection_rate"][0] == pytest.approx(0.28, rel=0.02)
    assert read_batch((tmp_path / "table.parquet").read_bytes()).to_csv() == table.to_csv()
    assert str(spec_of_row(Spec(), table.iloc[0]).end) == "2024-05-10"


def test_backtests_give_a_row_for_each_horizon(tmp_path):
    table = run_batch(
        plan(Spec(), ["North", "school"], ["default"], backtest_target="cases"),
        tmp_path / "t.csv",
        1,
    )
    assert list(table["horizon"].fillna(0)) == [1, 2, 3, 4, 0]
    assert (table["relative_wis"][:4] > 0).all()


def test_killed_half_way_it_resumes_with_nothing_lost_or_done_twice(serial, tmp_path):
    out = tmp_path / "table.csv"
    command = epifit_command(*FLAGS, "--workers", 2, "--out", out)
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: len(finished(out)) >= 5, "some tasks")
        process.kill()
    before = finished(out)
    assert len(before) < TASKS
    with out.with_name("table.csv.journal").open("ab") as journal:
        journal.write(b'{"task": "torn')
    subprocess.run(command, check=True)
    after = finished(out)
    assert after[: len(before)] == before
    assert len(after) == len(set(after)) == TASKS
    assert out.read_bytes() == serial


def test_a_cluster_that_loses_a_worker_gives_the_same_table(serial, tmp_path):
    port, out, started = free_port(), tmp_path / "table.csv", []
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )

    def start(*words):
        started.append(subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    try:
        start(sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", str(port), *local)
        worker = (
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--nthreads",
            "1",
            *local,
        )
        doomed = start(*worker)
        batch = start(*epifit_command(*FLAGS, "--scheduler", address, "--out", out))
        wait_until(lambda: len(finished(out)) >= 3, "the first worker's results")
        start(*worker)
        doomed.kill()
        assert len(finished(out)) < TASKS
        assert batch.wait(240) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert out.read_bytes() == serial


def test_another_file_is_not_taken_for_a_journal_or_a_table(tmp_path):
    (tmp_path / "t.csv.journal").write_text("my notes\n")
    with pytest.raises(EpiFitError, match="not a batch journal"):
        run_batch(plan(Spec()), tmp_path / "t.csv")
    assert (tmp_path / "t.csv.journal").read_text() == "my notes\n"
    with pytest.raises(EpiFitError, match="not a batch table"):
        read_batch(b"a,b\n1,2\n")


def test_a_table_of_version_1_still_opens():
    table = read_batch((ROOT / "tests" / "formats" / "batch-1.csv").read_bytes())
    assert list(table["status"]) == ["ok", "failed"]
