"""What a data source is, and how a typed region name finds its outbreak."""

import re
import threading
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from epi_core.base import EpiFitError, Progress, silent, unknown
from epi_core.data.download import NotPublished, RemoteFile
from epi_core.data.outbreak import Outbreak
from epi_core.system import cache_folder

LATEST = "latest"
_TIERS_KEPT = 12


@dataclass(frozen=True)
class Region:
    name: str
    build: Callable[[], Outbreak]
    aliases: tuple[str, ...] = ()
    parent: str | None = None
    """The region that this one is a part of."""


Tier = Callable[[str, Progress], list[Region]]
"""Reads one level of regions (countries, say) at a git ref."""

_read: dict[tuple[object, ...], list[Region]] = {}
_locks: dict[Tier, threading.Lock] = {}


@dataclass(frozen=True)
class Source:
    name: str
    label: str
    default_region: str
    tiers: tuple[Tier, ...]
    """In the order of search, so that a country does not wait for a file of provinces."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """Names for upstream commits."""
    probe: RemoteFile | None = None
    """The file that shows whether the source is in reach; None if it needs no network."""

    def regions(self, version: str = LATEST, progress: Progress = silent) -> list[Region]:
        return [region for tier in self._tiers(version, progress) for region in tier]

    def find(self, name: str, version: str = LATEST, progress: Progress = silent) -> Region:
        """The region of that name or alias, whatever its case, accents and punctuation."""
        wanted = _fold(name)
        seen: list[str] = []
        for tier in self._tiers(version, progress):
            found = [r for r in tier if r.name == name] or [
                r for r in tier if _fold(r.name) == wanted
            ]
            found = found or [r for r in tier if wanted in map(_fold, r.aliases)]
            if len(found) == 1:
                return found[0]
            if found:
                options = "; ".join(region.name for region in found[:8])
                raise EpiFitError(f"'{name}' names {len(found)} regions. Choose one: {options}.")
            seen += [region.name for region in tier]
        raise unknown(f"{self.name} region", name, seen)

    def _tiers(self, version: str, progress: Progress) -> Iterator[list[Region]]:
        ref = "master" if version == LATEST else self.versions.get(version, version)
        for position, tier in enumerate(self.tiers):
            try:
                yield _read_once(tier, ref, progress)
            except NotPublished:
                # An early version may predate the finer levels.
                if position == 0 or version == LATEST:
                    raise


def _read_once(tier: Tier, ref: str, progress: Progress) -> list[Region]:
    key = (tier, ref, cache_folder())
    if (regions := _read.get(key)) is not None:
        return regions
    with _locks.setdefault(tier, threading.Lock()):
        if (regions := _read.get(key)) is None:
            regions = _read[key] = tier(ref, progress)
            for oldest in list(_read)[:-_TIERS_KEPT]:
                _read.pop(oldest, None)
        return regions


def _fold(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold()))
