"""Any outbreak, written in any form, reads back the same."""

from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reader.forms import dates_of, days, expect, read, to_csv, to_ods, to_xlsx

MESES = "ene feb mar abr may jun jul ago sep oct nov dic"
SPELLINGS = {
    "iso": date.isoformat,
    "day-first": lambda d: f"{d:%d/%m/%Y}",
    "dotted": lambda d: f"{d.day}.{d.month}.{d:%y}",
    "month-first": lambda d: f"{d.month}/{d.day}/{d:%y}",
    "name": lambda d: f"{d:%B} {d.day}, {d.year}",
    "short-name": lambda d: f"{d:%d-%b-%y}",
    "spanish": lambda d: f"{d.day} de {MESES.split()[d.month - 1]} de {d.year}",
    "stamp": lambda d: f"{d}T{17 + d.day % 2}:00:00",
    "compact": lambda d: f"{d:%Y%m%d}",
    "serial": lambda d: str((d - date(1899, 12, 30)).days),
    "re-saved": lambda d: f"{d:%m/%d/%Y}" if d.day <= 12 else f"{d.month}/{d.day}/{d:%y}",
}
HEADERS = [
    ("date", "region", "confirmed", "deaths", "new_cases", "new_deaths"),
    (" DATE ", "Country", "Total Cases", "TotalDeaths", "Daily cases", "Daily  Deaths"),
    ("data", "regione", "totale_casi", "deceduti", "nuovi_positivi", "nuovi decessi"),
    ("Fecha", "Provincia", "Casos acumulados", "Fallecidos", "Casos nuevos", "Nuevas muertes"),
    ("Jour", "Région", "Cas confirmés", "Décès", "Nouveaux cas", "Nouveaux décès"),
    ("Datum", "Bundesland", "Fälle", "Todesfälle", "Neuinfektionen", "Neue Todesfälle"),
]
NUMBERS = [str, "{:,}".format, lambda n: f"{n:,}".replace(",", "."), "{:.1f}".format]
NUMBERS += [lambda n: f"{n:,.2f}".replace(",", "\xa0").replace(".", ",")]
NAMES = ["NA", "Île-de-France", "Korea, South", 'The "North"', "Köln; Süd", "null"]


@st.composite
def outbreaks(draw):
    """Dates, and for each region its new cases and deaths."""
    first = draw(st.dates(date(1990, 1, 1), date(2035, 1, 1)))
    dates = days(draw(st.integers(15, 40)), first, draw(st.sampled_from([1, 7])))
    random = np.random.default_rng(draw(st.integers(0, 999)))
    shape = np.exp(-(np.linspace(-3, 2, len(dates)) ** 2))
    regions = {}
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True)):
        cases = random.poisson(draw(st.sampled_from([20, 900, 50_000])) * shape)
        regions[name] = (cases, random.binomial(cases, 0.05))
    return dates, regions


def check(table, dates, regions):
    assert set(table.regions) == set(regions)
    for name, (cases, deaths) in regions.items():
        outbreak = table.outbreak(name)
        assert dates_of(outbreak) == [str(day) for day in dates]
        expect(outbreak, confirmed=cases.cumsum(), deaths=deaths.cumsum())


def table_of(data, dates, regions, spell, number):
    """A header and rows in one of three layouts, with titles, totals and notes around them."""
    when, where, *names = data.draw(st.sampled_from(HEADERS))
    new = data.draw(st.booleans())
    names = names[2:] if new else names[:2]
    series = {
        (region, name): [number(int(n)) for n in (counts if new else counts.cumsum())]
        for region, pair in regions.items()
        for name, counts in zip(names, pair, strict=True)
    }
    layout = data.draw(st.sampled_from(["long", "measures", "wide"]))
    if layout == "long":
        header = [when, where, *names]
        rows = [
            [spell(day), region, *(series[region, name][i] for name in names)]
            for region in regions
            for i, day in enumerate(dates)
        ]
    elif layout == "measures":
        header = [when, where, "target", "value"]
        rows = [[spell(d), *key, v[i]] for key, v in series.items() for i, d in enumerate(dates)]
    else:
        header = [where, "type", *map(spell, dates)]
        rows = [[*key, *values] for key, values in series.items()]
    data.draw(st.randoms(use_true_random=True)).shuffle(rows)
    above = data.draw(st.sampled_from([[], [["Daily cases, by region"], [], ["Updated", "today"]]]))
    total = ["Total", "", *[number(12)] * (len(header) - 2)]
    below = data.draw(st.sampled_from([[], [total], [[], ["Source: the ministry, 2020"]]]))
    return [*above, header, *rows[:1], [], *rows[1:], *below]


@settings(max_examples=150)
@given(outbreaks(), st.data())
def test_text_files(outbreak, data):
    spell = SPELLINGS[data.draw(st.sampled_from(list(SPELLINGS)))]
    rows = table_of(data, *outbreak, spell, data.draw(st.sampled_from(NUMBERS)))
    text = to_csv(
        rows, data.draw(st.sampled_from(",;\t")), data.draw(st.sampled_from(["\n", "\r\n"]))
    )
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
    check(read(text.encode(data.draw(st.sampled_from(encodings)))), *outbreak)


@settings(max_examples=25)
@given(outbreaks(), st.data())
def test_workbooks(outbreak, data):
    spell = data.draw(st.sampled_from([lambda day: day, SPELLINGS["day-first"]]))
    rows = table_of(data, *outbreak, spell, int)
    check(read(to_ods(rows) if data.draw(st.booleans()) else to_xlsx(Data=rows)), *outbreak)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 6), min_size=14, max_size=40), st.sampled_from(list(SPELLINGS)))
def test_line_lists(counts, spelling):
    counts, dates = [2, *counts, 1], days(len(counts) + 2, date(2021, 12, 20))
    cases = [day for day, count in zip(dates, counts, strict=True) for _ in range(count)]
    rows = [[f"P{i}", SPELLINGS[spelling](day), 20 + i % 7] for i, day in enumerate(cases)]
    outbreak = read(to_csv([["case_id", "onset date", "age"], *reversed(rows)])).outbreak(None)
    assert dates_of(outbreak) == [str(day) for day in dates]
    expect(outbreak, confirmed=np.cumsum(counts))
