"""The download code, against loopback servers that behave and misbehave."""

import gzip
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler

import pytest

import epi_core
from benchmarks.dashboard_server import free_port
from epi_core.base import EpiFitError
from epi_core.data import download
from epi_core.data.download import RemoteFile, Unavailable, fetch, why_out_of_reach
from tests.support import served

FILE = RemoteFile("owner/repo", "master", "folder/counts.csv", ("date", "cases"))
GOOD = b"date,cases,deaths\n" + b"2020-01-01,100,25\n" * 20_000


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIFIT_CACHE", str(tmp_path))
    monkeypatch.setattr(download, "PAUSES_SECONDS", (0, 0))
    return tmp_path


def answering(*answers):
    """A handler that gives each (status, body, stated length) in turn, then the last again."""

    class Handler(BaseHTTPRequestHandler):
        asked = 0

        def do_GET(self):
            status, body, length = answers[min(Handler.asked, len(answers) - 1)]
            Handler.asked += 1
            self.send_response(status)
            if length is not None:
                self.send_header("Content-Length", str(length))
            if body.startswith(b"\x1f\x8b"):
                self.send_header("Content-Encoding", "gzip")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    return Handler


def whole(body, status=200):
    return status, body, len(body)


@pytest.mark.parametrize("body", [GOOD, gzip.compress(GOOD)], ids=["plain", "gzip"])
def test_downloads_once_with_progress_then_works_offline(body, monkeypatch):
    handler, shares = answering(whole(body)), []
    with served(handler) as address:
        monkeypatch.setenv("EPIFIT_MIRROR", address)
        assert fetch(FILE, lambda share, _: shares.append(share)) == GOOD
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert fetch(FILE) == GOOD
    assert why_out_of_reach(FILE) is None
    assert handler.asked == 1


@pytest.mark.parametrize(
    ("answer", "cause", "tries"),
    [
        ((200, GOOD[:1818], len(GOOD)), "cut off", 3),
        (whole(GOOD[:1825]), "cut off", 3),
        ((200, GOOD[:-2], None), "cut off", 3),
        (whole(b"date,cases,deaths\n"), "cut off", 3),
        (whole(b"<html>Please sign in</html>\n"), "error page", 3),
        (whole(b"\xff\xfe\x00"), "error page", 3),
        (whole(b""), "error page", 3),
        (whole(b"busy", 503), "answered 503", 3),
        (whole(b"missing", 404), "answered 404", 1),
    ],
    ids=range(9),
)
def test_a_bad_answer_never_enters_the_cache(answer, cause, tries, cache, monkeypatch):
    handler = answering(answer)
    with served(handler) as address:
        monkeypatch.setenv("EPIFIT_MIRROR", address)
        with pytest.raises(Unavailable, match=cause):
            fetch(FILE)
    assert handler.asked == tries
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_a_passing_fault_is_retried(monkeypatch):
    with served(answering(whole(b"", 500), (200, GOOD[:90], len(GOOD)), whole(GOOD))) as address:
        monkeypatch.setenv("EPIFIT_MIRROR", address)
        assert fetch(FILE) == GOOD


def test_a_silent_host_times_out(monkeypatch):
    released = threading.Event()

    class Silent(BaseHTTPRequestHandler):
        def do_GET(self):
            released.wait(60)

    monkeypatch.setattr(download, "TIMEOUT_SECONDS", (5, 0.1))
    with served(Silent) as address:
        monkeypatch.setenv("EPIFIT_MIRROR", address)
        with pytest.raises(Unavailable, match="did not answer in time"):
            fetch(FILE)
        released.set()


def test_no_host_names_the_remedy(monkeypatch):
    monkeypatch.setenv("EPIFIT_MIRROR", f"http://127.0.0.1:{free_port()}")
    assert why_out_of_reach(FILE) == "the host could not be reached"
    with pytest.raises(Unavailable, match=r"could not be reached.*'sample' source"):
        fetch(FILE)


def test_a_damaged_cache_file_is_fetched_again(monkeypatch):
    FILE.cached.parent.mkdir(parents=True)
    FILE.cached.write_bytes(GOOD[:25])
    with served(answering(whole(GOOD))) as address:
        monkeypatch.setenv("EPIFIT_MIRROR", address)
        assert fetch(FILE) == FILE.cached.read_bytes() == GOOD


@pytest.mark.parametrize("version", ["../../etc", "a/b", "", ".."])
def test_a_version_cannot_be_a_path(version):
    with pytest.raises(EpiFitError, match="not a data version"):
        epi_core.load(source="jhu", data_version=version)


def test_the_real_files_over_loopback(mirror, monkeypatch):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with served(partial(Quiet, directory=mirror)) as address:
        monkeypatch.setenv("EPIFIT_MIRROR", address)
        outbreak = epi_core.load(source="dpc", region="Lombardia", data_version="2020-04-12")
    assert (len(outbreak.dates), outbreak.population) == (49, 10_060_574)
