import numpy as np
import pytest

from epi_core.data.outbreak import Outbreak
from epi_core.data.quality import inspect_quality

MONDAY = np.datetime64("2020-03-02")


def from_new(counts, step=1, **series):
    dates = MONDAY + step * np.arange(len(counts))
    return Outbreak("Test", None, dates, {"confirmed": np.cumsum(counts), **series})


def found(outbreak):
    return {(note.code, note.series): note.dates for note in inspect_quality(outbreak)}


@pytest.mark.parametrize("peak", [3, 30, 300, 30_000])
@pytest.mark.parametrize("width", [4, 25])
def test_a_clean_noisy_wave_raises_no_alarm(peak, width):
    for seed in range(20):
        random = np.random.default_rng(seed)
        mean = peak * np.exp(-(((np.arange(200) - 80) / width) ** 2))
        counts = random.poisson(mean * random.gamma(10, 0.1, 200))
        assert found(from_new(counts)) == {}
        assert found(from_new(counts[: 80 - width])) == {}
        assert found(from_new(counts[:196].reshape(-1, 7).sum(axis=1), step=7)) == {}


def test_fast_growth_seen_weekly_is_no_dump():
    assert found(from_new(6.0 ** np.arange(7), step=7)) == {}


def test_falls_and_dumps_are_dated():
    counts = np.full(60, 100)
    counts[[10, 40]], counts[[20, 24]] = -30, 2000
    assert found(from_new(counts)) == {
        ("falling-total", "confirmed"): ("2020-03-12", "2020-04-11"),
        ("backlog-dump", "confirmed"): ("2020-03-22", "2020-03-26"),
    }


@pytest.mark.parametrize(
    ("week", "cause"),
    [
        ([300, 100, 100, 100, 100, 0, 0], "mostly Saturdays, Sundays:"),
        ([700, 0, 0, 0, 0, 0, 0], "only once or twice a week"),
    ],
)
def test_weekend_gaps_are_not_dumps(week, cause):
    (note,) = inspect_quality(from_new(week * 5))
    assert note.code == "weekend-gaps"
    assert cause in note.message
    assert {"2020-03-14", "2020-04-05"} <= set(note.dates)
    assert "2020-03-16" not in note.dates


def test_a_total_that_freezes():
    assert found(from_new([50] * 20 + [0] * 30)) == {("frozen", "confirmed"): ("2020-03-21",)}


def test_a_series_that_stops():
    recovered = np.where(np.arange(30) < 10, np.arange(30), np.nan)
    notes = found(from_new([50] * 30, recovered=recovered))
    assert notes == {("series-stops", "recovered"): ("2020-03-11",)}


def test_more_deaths_than_cases():
    notes = found(from_new([1, 1, 1], deaths=[0, 1, 4]))
    assert notes == {("exceeds-cases", "confirmed"): ("2020-03-04",)}


@pytest.mark.parametrize("counts", [[5], [np.nan], [5, np.nan], [0] * 40])
def test_next_to_no_data(counts):
    assert found(from_new(counts)) == {}


def test_a_mistyped_year():
    dates = np.append(np.datetime64("2002-03-01"), MONDAY + np.arange(9))
    outbreak = Outbreak("Test", None, dates, {"active": range(10)})
    assert found(outbreak) == {("stray-date", "active"): ("2002-03-01",)}
