"""The spec: one frozen value that is the sidebar, the link, the flags and the cache key."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields, replace
from datetime import date
from typing import Any
from urllib.parse import quote, unquote

from epi_core.base import EpiFitError, unknown
from epi_core.data.read_options import READ_OPTIONS
from epi_core.models import get_model
from epi_core.models.declaration import OBSERVABLE, Model
from epi_core.models.reader import MAX_CHARACTERS, read_model
from epi_core.spec import codecs
from epi_core.spec.codecs import DATE, FLAG, INTERVAL, Codec, FrozenMap, integer, number, text
from epi_core.spec.upload import UPLOAD, Upload

SPEC_VERSION = 1
MAX_CHANGES = 12
_EMPTY: FrozenMap[Any] = FrozenMap()


def _setting(default: Any, group: str, codec: Codec, about: str) -> Any:
    return field(default=default, metadata={"group": group, "codec": codec, "help": about})


def _reading() -> Codec:
    """Column names may hold any character, so a link escapes the separators."""
    plain = codecs.mapping(text(), codecs.choice(READ_OPTIONS))

    def convert(name: str, value: Any) -> Any:
        if isinstance(value, str):
            value = {k: unquote(v) for k, v in (p.split("=", 1) for p in value.split(",") if p)}
        return plain.convert(name, value)

    def to_text(options: Mapping[str, str]) -> str:
        return ",".join(f"{key}={quote(value, safe=' ')}" for key, value in options.items())

    return replace(plain, convert=convert, to_text=to_text)


@dataclass(frozen=True, kw_only=True)
class Spec:
    """Names the data, window, model, objective, optimizer and seed.

    The same spec gives the same result. None leaves a choice to the data or the model.
    """

    source: str = _setting("sample", "data", text(), "Where the data come from")
    region: str | None = _setting(None, "data", text(), "Country, region, state or province")
    data_version: str = _setting("latest", "data", text(), "A named version, or an upstream commit")
    file: Upload | None = _setting(None, "data", UPLOAD, "Your own data file")
    reading: Mapping[str, str] = _setting(_EMPTY, "data", _reading(), "How to read that file")
    population: float | None = _setting(None, "data", number(2, 1e11), "People in the region")
    repairs: tuple[str, ...] = _setting((), "data", codecs.sequence(text()), "Repairs to the data")
    recovery_delay: int = _setting(
        14, "data", integer(1, 120), "Days from report to recovery, for estimated recoveries"
    )
    multiply: Mapping[str, float] = _setting(
        _EMPTY,
        "data",
        codecs.mapping(number(0.01, 1000), codecs.choice(("cases", "deaths"))),
        "Under-reporting: multiply cases or deaths by a factor",
    )

    model: str = _setting("sird", "fit", text(), "A model's name")
    model_text: str | None = _setting(None, "fit", text(MAX_CHARACTERS), "Your own model file")
    objective: str | None = _setting(None, "fit", text(), "How the error is measured")
    optimizer: str = _setting("auto", "fit", text(), "How the best fit is searched for")
    start: date | None = _setting(None, "fit", DATE, "First day of the training window")
    end: date | None = _setting(None, "fit", DATE, "Last day of the training window")
    series: tuple[str, ...] = _setting(
        (), "fit", codecs.sequence(codecs.choice(OBSERVABLE)), "The series to fit"
    )
    bounds: Mapping[str, tuple[float, float]] = _setting(
        _EMPTY, "fit", codecs.mapping(INTERVAL), "Search a parameter within LOW:HIGH"
    )
    fixed: Mapping[str, float] = _setting(
        _EMPTY, "fit", codecs.mapping(number()), "Hold a parameter at a value"
    )
    changes: tuple[date, ...] = _setting(
        (), "fit", codecs.sequence(DATE), "Dates on which the rates change"
    )
    find_changes: bool = _setting(False, "fit", FLAG, "Find such dates from the data")
    threshold: float = _setting(
        1e6, "fit", number(1, 1e12), "ξ: errors are relative to counts above it, absolute below"
    )
    forgetting: float = _setting(
        0.9, "fit", number(0.01, 1), "ρ: each day of age multiplies a day's weight by this"
    )
    seed: int = _setting(0, "fit", integer(0, 2**32 - 1), "Seed of the first run")

    runs: int = _setting(1, "search", integer(1, 50), "Runs, each with the next seed")
    iterations: int = _setting(1000, "search", integer(1, 10_000), "Most iterations in a run")
    particles: int = _setting(100, "search", integer(4, 5_000), "Size of the swarm or population")
    attraction: float = _setting(
        1.5, "search", number(0, 4), "φ: pull of a particle's and the swarm's best point"
    )
    grid: int = _setting(60, "search", integer(5, 300), "Grid points along each axis")
    samples: int = _setting(
        256, "search", integer(1, 10_000), "A local search starts at the best of this many points"
    )
    linear: bool = _setting(False, "search", FLAG, "Search on linear axes, as the papers do")
    polish: bool = _setting(True, "search", FLAG, "Finish with a local least-squares search")

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            if (value := getattr(self, name)) is not setting.default:
                checked = setting.default if value is None else codec_of(name).read(name, value)
                object.__setattr__(self, name, checked)
        if self.file:
            object.__setattr__(self, "source", "file")
        if self.model_text is not None:
            object.__setattr__(self, "model", read_model(self.model_text).name)
        if both := self.bounds.keys() & self.fixed.keys():
            raise EpiFitError(f"{min(both)} is both fixed and given bounds. Keep one of the two.")
        if len(self.changes) > MAX_CHANGES:
            raise EpiFitError(f"There are over {MAX_CHANGES} change points. Remove some.")

    @property
    def declaration(self) -> Model:
        return get_model(self.model) if self.model_text is None else read_model(self.model_text)

    @property
    def data(self) -> "Spec":
        """The part that names the data."""
        return Spec(**{name: getattr(self, name) for name in settings_in("data")})

    @property
    def model_only(self) -> "Spec":
        return Spec(model=self.model, model_text=self.model_text)

    def reset(self, *names: str) -> "Spec":
        """A copy with these settings at their defaults."""
        defaults: dict[str, Any] = {name: SETTINGS[name].default for name in names}
        return replace(self, **defaults)

    def updated(self, **changes: Any) -> "Spec":
        """A copy with changes, which sheds what belonged to a replaced source, model or optimizer.

        New bounds and fixed values join the old ones.
        """
        for name in changes.keys() - SETTINGS.keys():
            raise unknown("setting", name, SETTINGS)
        new = Spec(**changes)
        changed = {name for name in changes if getattr(new, name) != getattr(self, name)}
        shed = {name for trigger in changed for name in _BELONGS_TO.get(trigger, ())}
        if new.file and self.file and new.file.sha256 == self.file.sha256:
            shed -= set(_BELONGS_TO["file"])
        result = replace(self.reset(*shed, "bounds", "fixed"), **changes)
        gone = {*new.bounds, *new.fixed}
        if changed & {"model", "model_text"}:
            gone |= {*self.bounds, *self.fixed} - {p.name for p in result.declaration.parameters}
        return replace(
            result,
            bounds={n: v for n, v in self.bounds.items() if n not in gone} | dict(new.bounds),
            fixed={n: v for n, v in self.fixed.items() if n not in gone} | dict(new.fixed),
            reading={**({} if "reading" in shed else self.reading), **new.reading},
        )

    def to_dict(self, embed: bool = False) -> dict[str, Any]:
        """Every setting, as JSON. `embed` puts an uploaded file's bytes inside."""
        entries = {
            name: None if (value := getattr(self, name)) is None else codec_of(name).to_json(value)
            for name in SETTINGS
        }
        if self.file:
            entries["file"] = self.file.to_dict(embed)
        return {"version": SPEC_VERSION, **entries}

    @classmethod
    def from_dict(cls, entries: Any) -> "Spec":
        if not isinstance(entries, Mapping):
            raise EpiFitError(
                "A spec is a JSON object. Use the 'spec' that `epifit fit --json` gives."
            )
        if (version := entries.get("version", SPEC_VERSION)) != SPEC_VERSION:
            raise EpiFitError(
                f"This spec has version {str(version)[:20]}, and this EpiFit reads version "
                f"{SPEC_VERSION}. Update EpiFit."
            )
        return cls().updated(**{k: v for k, v in entries.items() if k != "version"})

    def to_link(self) -> dict[str, str]:
        """The settings that differ from their defaults, as a link's query."""
        link = {
            name: codec_of(name).to_text(value)
            for name, setting in SETTINGS.items()
            if (value := getattr(self, name)) != setting.default
        }
        return {"source": self.source, **link}


SETTINGS: dict[str, Field[Any]] = {setting.name: setting for setting in fields(Spec)}


def codec_of(name: str) -> Codec:
    return SETTINGS[name].metadata["codec"]


def settings_in(*groups: str) -> list[str]:
    return [name for name, setting in SETTINGS.items() if setting.metadata["group"] in groups]


_BELONGS_TO = {
    "source": ("region", "data_version", "file", "reading", "population"),
    "file": ("region", "data_version", "reading", "population"),
    "region": ("population",),
    "model": ("model_text",),
    "optimizer": tuple(settings_in("search")),
}
