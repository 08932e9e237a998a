"""The record of one reading: what the user said, what was worked out, and what must be asked."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epi_core.base import EpiFitError, Note, unknown
from epi_core.data.read_options import NONE, READ_OPTIONS


class Question(EpiFitError):
    """The file is ambiguous. Setting the read option `option` answers it."""

    def __init__(
        self, message: str, option: str, choices: Sequence[str] = (), columns: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.option, self.choices, self.columns = option, tuple(choices), tuple(columns)

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (str(self), self.option, self.choices, self.columns)


class Decisions:
    """Passed through the stages of a reading, each of which adds what it settled."""

    def __init__(self, options: Mapping[str, str]) -> None:
        self.given = {key: str(value) for key, value in options.items() if value}
        for key, value in self.given.items():
            if key not in READ_OPTIONS:
                raise unknown("read option", key, READ_OPTIONS)
            option = READ_OPTIONS[key]
            if option.choices and value not in option.choices:
                raise unknown(f"value for {flag(key)}", value, option.choices)
        self.understood: dict[str, str] = {}
        self.notes: list[Note] = []
        self.columns: tuple[str, ...] = ()

    def settle(self, key: str, found: str) -> str:
        """Record and return the user's value if there is one, and otherwise what was found."""
        self.understood[key] = self.given.get(key, found)
        return self.understood[key]

    def note(self, code: str, message: str) -> None:
        self.notes.append(Note(code, message))

    def question(self, key: str, doubt: str, choices: Sequence[str] = ()) -> Question:
        option = READ_OPTIONS[key]
        if option.names_column:
            choices, value = choices or self.columns, "NAME"
        else:
            choices = choices or option.choices
            value = "|".join(choices) if option.choices else "VALUE"
        remedy = f"Set '{option.label}' ({flag(key)} {value})."
        return Question(f"{doubt} {remedy}", key, choices, self.columns)

    def named(self, key: str, names: Sequence[str]) -> int | None:
        """Which of `names` a given column option means; None if it says to use none."""
        wanted = self.given[key]
        if wanted.strip().lower() == NONE:
            return None
        if wanted in names:
            return names.index(wanted)
        loose = [name.casefold() for name in names]
        if (folded := " ".join(wanted.split()).casefold()) in loose:
            return loose.index(folded)
        raise self.question(key, f"There is no {quoted(wanted)} among {listed(names)}.", names)

    def column(self, key: str, names: Sequence[str], found: int | None) -> int | None:
        """Record and return the column that the user named, and otherwise the one found."""
        index = self.named(key, names) if key in self.given else found
        self.understood[key] = NONE if index is None else names[index]
        return index


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def quoted(text: str) -> str:
    """A file's text, short and on one line, for a message."""
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
