"""A line for each finished task, so that a killed batch resumes with nothing lost or redone."""

import json
import os
from pathlib import Path

from epi_core.base import EpiFitError
from epi_core.batch.tasks import FORMAT_VERSION, Row
from epi_core.formatting import to_json

_HEADER = to_json({"format": "epifit-batch-journal", "version": FORMAT_VERSION}).encode() + b"\n"


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.done: dict[str, list[Row]] = {}
        try:
            content = path.read_bytes() if path.exists() else b""
            if not _HEADER.startswith(content[: len(_HEADER)]):
                raise ValueError
            whole = content[: content.rfind(b"\n") + 1]  # a kill may have torn the last line
            for entry in map(json.loads, whole.splitlines()[1:]):
                self.done[entry["task"]] = entry["rows"]
            with path.open("ab") as stream:
                stream.truncate(len(whole))
                stream.write(b"" if whole else _HEADER)
        except OSError as error:
            raise EpiFitError(
                f"Cannot write {path}: {error.strerror}. Choose another --out."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise EpiFitError(
                f"{path} is not a batch journal that this EpiFit can read. Move it away to start "
                "afresh, or choose another --out."
            ) from None

    def add(self, key: str, rows: list[Row]) -> None:
        line = to_json({"task": key, "rows": rows})
        with self.path.open("ab") as stream:
            stream.write(line.encode() + b"\n")
            stream.flush()
            os.fsync(stream.fileno())
        # Read back, so that a resumed batch gives exactly the table of an unbroken one.
        self.done[key] = json.loads(line)["rows"]
