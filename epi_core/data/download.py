"""Fetch upstream CSV files once, check them, and keep them in the cache."""

import csv
import os
import re
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from epi_core.base import EpiFitError, Progress, silent
from epi_core.system import cache_folder, write_atomically

UPSTREAM = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = (4.0, 15.0)  # to connect, and between two pieces of the answer
PAUSES_SECONDS = (0.3, 1.0)  # before each retry
MAX_BYTES = 200_000_000
_PASSING_FAULTS = {408, 429, 500, 502, 503, 504}


class Unavailable(EpiFitError):
    """The file is not in the cache and could not be fetched."""


class NotPublished(Unavailable):
    """The host answered that it has no such file."""


class _Fault(Exception):
    """A failure that another try may not meet."""


@dataclass(frozen=True)
class RemoteFile:
    repository: str
    ref: str
    path: str
    columns: tuple[str, ...]
    """Names that its header must have: an error page has none of them."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,63}", self.ref):
            raise EpiFitError(
                f"'{self.ref[:80]}' is not a data version. Give 'latest', a named version "
                "(see `epifit list sources`), or a commit of the upstream repository."
            )

    @property
    def address(self) -> str:
        return f"{self.repository}/{self.ref}/{self.path}"

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def cached(self) -> Path:
        return cache_folder() / "data" / self.repository / self.ref / self.name


def fetch(file: RemoteFile, progress: Progress = silent) -> bytes:
    """The file's bytes: from the cache, or else from the host and then into the cache."""
    if file.cached.is_file():
        content = file.cached.read_bytes()
        if _defect(file, content) is None:
            return content
    content = _fetch_whole(file, progress)
    try:
        write_atomically(file.cached, content)
    except OSError as error:
        raise EpiFitError(
            f"Cannot write to the cache at {cache_folder()} ({error.strerror}). "
            "Set EPIFIT_CACHE to a folder that you can write to."
        ) from None
    return content


def why_out_of_reach(file: RemoteFile, seconds: float = 2.0) -> str | None:
    """One quick look, with no retry: None if the file is cached or the host offers it."""
    if file.cached.is_file():
        return None
    if folder := _mirror_folder():
        return None if (folder / file.address).is_file() else "the mirror folder lacks the files"
    import requests

    try:
        with requests.get(f"{_host()}/{file.address}", stream=True, timeout=seconds) as answer:
            return None if answer.ok else f"the host answered {answer.status_code}"
    except requests.RequestException:
        return "the host could not be reached"


def _host() -> str:
    return (os.environ.get("EPIFIT_MIRROR") or UPSTREAM).rstrip("/")


def _mirror_folder() -> Path | None:
    parts = urlsplit(_host())
    if parts.scheme in ("http", "https"):
        return None
    return Path(url2pathname(parts.path) if parts.scheme == "file" else _host())


def _fetch_whole(file: RemoteFile, progress: Progress) -> bytes:
    folder = _mirror_folder()
    for pause in (0.0,) if folder else (0.0, *PAUSES_SECONDS):
        time.sleep(pause)
        try:
            content = _copy(folder, file) if folder else _download(file, progress)
            if defect := _defect(file, content):
                raise _Fault(defect)
            return content
        except _Fault as fault:
            cause = str(fault)
    raise Unavailable(_explain(file, cause))


def _copy(folder: Path, file: RemoteFile) -> bytes:
    try:
        return (folder / file.address).read_bytes()
    except OSError:
        raise NotPublished(_explain(file, "the mirror folder has no such file")) from None


def _download(file: RemoteFile, progress: Progress) -> bytes:
    import requests

    try:
        url = f"{_host()}/{file.address}"
        with requests.get(url, stream=True, timeout=TIMEOUT_SECONDS) as answer:
            status = f"the host answered {answer.status_code}"
            if answer.status_code in _PASSING_FAULTS:
                raise _Fault(status)
            if answer.status_code != 200:
                kind = NotPublished if answer.status_code == 404 else Unavailable
                raise kind(_explain(file, status))
            length = answer.headers.get("Content-Length", "")
            expected = int(length) if length.isdigit() else 0
            content = bytearray()
            for piece in answer.iter_content(1 << 17):
                content += piece
                if len(content) > MAX_BYTES:
                    raise Unavailable(_explain(file, "it is far larger than the real file"))
                # The stated length is of the compressed bytes, so count those.
                share = min(answer.raw.tell() / expected, 1.0) if expected else 0.0
                progress(share, f"Downloading {file.name}")
            framed = expected or "Transfer-Encoding" in answer.headers
            if content and not framed and not content.endswith(b"\n"):
                raise _Fault("the download was cut off")
            return bytes(content)
    except requests.Timeout:
        raise _Fault("the host did not answer in time") from None
    except requests.exceptions.ChunkedEncodingError:
        raise _Fault("the download was cut off") from None
    except requests.RequestException:
        raise _Fault("the host could not be reached") from None


def _defect(file: RemoteFile, content: bytes) -> str | None:
    first = content[: content.find(b"\n")]
    last = content.rstrip().rpartition(b"\n")[2]
    try:
        header, tail = (next(csv.reader([row.decode("utf-8-sig")]), []) for row in (first, last))
    except (UnicodeDecodeError, csv.Error):
        header = tail = []
    if not set(file.columns) <= set(header):
        return "what came was not the data file, perhaps an error page"
    if len(tail) != len(header) or tail == header:
        return "the download was cut off"
    return None


def _explain(file: RemoteFile, cause: str) -> str:
    return (
        f"Could not get {file.name} (version {file.ref[:12]}) from {_host()}: {cause}. "
        "Check the connection, the data version and EPIFIT_MIRROR, or use the 'sample' source, "
        "which needs no network."
    )
