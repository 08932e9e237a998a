"""What column names mean, in English, Italian, Spanish, French and German."""

import re
import unicodedata
from typing import NamedTuple


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# In order of precedence: "confirmed deaths" are deaths, and "active cases" are active.
SERIES_WORDS = {
    "deaths": _set("""death deaths dead died deceased fatalities fatality fatal deceduti deceduto
        deceduta decessi decesso morti morto morte muertes muertos muerto muerte fallecidos
        fallecido fallecida fallecimientos fallecimiento defunciones defuncion decesos deces decede
        decedes decedee morts mort todesfalle todesfaelle todesfall tote verstorben verstorbene
        gestorben gestorbene sterbefalle sterbefaelle sterbedatum todesdatum"""),
    "recovered": _set("""recovered recoveries recovery recover cured healed discharged guariti
        guarito guarita guarigioni guarigione dimessi recuperados recuperado recuperada recuperadas
        recuperaciones recuperacion curados curado altas gueris gueri guerie guerisons guerison
        retablis genesen genesene genesungen geheilt geheilte genesungsdatum"""),
    "active": _set("""active current currently prevalence ill sick bed attivi attualmente attuali
        activos activas actifs actives aktiv aktive aktuell aktuelle"""),
    "confirmed": _set("""confirmed cases case positive positives infections incidence casi positivi
        contagi confermati casos confirmados positivos contagios cas confirmes positifs falle faelle
        fall fallzahl fallzahlen bestatigte bestaetigte bestatigt bestaetigt infektionen
        neuinfektionen gesamtfalle gesamtfaelle erkrankungen neuerkrankungen"""),
    # Either all who were ever infected or those who are now: the values decide.
    "infected": _set("infected infectious infetti contagiati infectados infectes infizierte"),
}
NEW = _set("""new daily weekly inc incident incidence nuovi nuove giornalieri settimanali nuevos
    nuevas diarios diarias semanales nouveaux nouvelles quotidiens hebdomadaires neu neue
    neuinfektionen neuerkrankungen taglich tagliche taeglich taegliche wochentliche""")
CUMULATIVE = _set("""cumulative cumulated cum cumul accumulated running cumulativi cumulati
    acumulados acumuladas acumulado cumules cumulees cumule kumuliert kumulierte kumulativ
    kumulative""")
TOTAL = _set("""total totals tot totale totali totales totaux gesamt insgesamt summe gesamtsumme
    gesamtzahl gesamtfalle gesamtfaelle sum subtotal somma suma somme overall""")
ALL = TOTAL | _set("all both tutti todos ambos tous ensemble alle")
VALUE = _set("""value values count counts n number num observation observed valore numero conteggio
    valor cantidad valeur nombre wert anzahl zahl""")
FILLER = VALUE | _set("""of the to no nb nr de di del da des du der people persons reported covid
    covid19 19 date day per by lab in""")
NOT_A_COUNT = _set("""rate rates ratio percent pct percentage million 100k 100000 100 1000 capita
    smoothed avg average mean rolling change growth variazione tasso tasa taux inzidenz incidenza
    incidencia test tests tested testati tamponi icu hospital hospitalized hospitalised hosp excess
    suspected probable sospetto screening note notes id lower upper cfr""")
DATE = _set("""date dates day days time timestamp datetime dt t period data giorno giorni fecha dia
    dias jour jours datum tag tage meldedatum berichtsdatum stichtag zeit onset""")
WEEK = _set("""week weeks wk epiweek isoweek yearweek mmwr mmwrweek settimana semana semaine woche
    kw kalenderwoche meldewoche""")
EPI_WEEK = _set("epi epiweek mmwr mmwrweek cdc epidemiological epidemiologic epidemiologica")
YEAR = _set("year yr anno ano annee jahr meldejahr")
MONTH = _set("month mese mes mois monat")
START = _set("start starting beginning begin commencing inizio inicio debut beginn wochenbeginn")
END = _set("end ending ended fine fin ende")
VERSION = _set("forecast issue version vintage updated update published datenstand as")
POPULATION = _set("""population pop popolazione abitanti residenti poblacion habitantes habitants
    bevolkerung bevoelkerung einwohner einwohnerzahl inhabitants""")
# From the widest to the narrowest.
PLACES = (
    _set("country countries nation stato paese nazione pais pays land staat"),
    _set("region regions state regione estado comunidad ccaa bundesland canton kanton territory"),
    _set("location area place entity geo jurisdiction zone luogo lugar lieu gebiet ort localita"),
    _set("province provincia departement departamento prefecture subregion"),
    _set("county admin2 district distretto distrito landkreis kreis bezirk"),
    _set("city town municipality comune citta ciudad municipio ville commune stadt gemeinde"),
)
NAME = _set("name names denominazione nome nombre nom libelle and territories reporting residence")
CODE = _set("code codice codigo sigla id iso iso2 iso3 fips abbreviation")
GROUP = _set("""age agegroup sex gender eta sesso edad sexo sexe alter altersgruppe geschlecht
    ethnicity race variant""")
POSITION = _set("lat latitude lon long longitude zip postcode")
PERSON = _set("id patient pid paziente paciente caso person")
OUTCOME = _set("outcome status esito desenlace resultado evolucion issue statut ausgang")
YES = _set("1 y yes true x si oui ja vero wahr vrai")

# The Protezione Civile's "total positives" are those positive now; the letters are compartments.
_SPECIAL = {
    ("totale", "positivi"): "active",
    ("i",): "active",
    ("r",): "recovered",
    ("d",): "deaths",
}


class Meaning(NamedTuple):
    """The series that a name stands for."""

    series: str
    says: str
    """"new", "cumulative", "total" (usually cumulative), or nothing."""
    exact: bool
    """The name has no other words."""


def plain(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in parts if not unicodedata.combining(c))


def words(name: str) -> tuple[str, ...]:
    """The words of a name. camelCase is split, unless the word is known as it stands."""
    found: list[str] = []
    text = unicodedata.normalize("NFC", name[:200]).replace("%", " percent ")
    for word in re.findall(r"[^\W_]+", text):
        whole = plain(word)
        split = whole if whole in _KNOWN else plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", word))
        found += _RUN_TOGETHER.get(whole) or split.split()
    return tuple(found)


def has(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def only(name: str, vocabulary: frozenset[str], besides: frozenset[str] = FILLER) -> bool:
    """Whether a name has a word of the vocabulary, and no other words that matter."""
    return has(name, vocabulary) and set(words(name)) <= vocabulary | besides


def meaning(name: str) -> Meaning | None:
    parts = words(name)
    if parts in _SPECIAL:
        return Meaning(_SPECIAL[parts], "", len(parts) > 1)
    present = set(parts)
    series = next((key for key, known in SERIES_WORDS.items() if present & known), None)
    if series is None or present & NOT_A_COUNT or (series == "active" and present & NEW):
        return None
    says = ""
    if present & CUMULATIVE or parts[-2:] == ("to", "date"):
        says = "cumulative"
    elif present & NEW or parts[-2:] in (("per", "day"), ("per", "week")):
        says = "new"
    elif present & TOTAL:
        says = "total"
    if series == "infected" and says:
        series = "confirmed"
    return Meaning(series, says, present <= _COUNT_WORDS)


def place_level(name: str) -> int | None:
    """How narrow the places in a column of this name are; codes come after every name."""
    if not only(name, _PLACE_WORDS | CODE, NAME | FILLER - VALUE) or words(name) == ("id",):
        return None
    if has(name, CODE):
        return len(PLACES)
    return next(level for level, known in enumerate(PLACES) if has(name, known))


def is_known(name: str) -> bool:
    return has(name, _KNOWN)


_PLACE_WORDS = frozenset().union(*PLACES)
_SERIES_WORDS = frozenset().union(*SERIES_WORDS.values())
_COUNT_WORDS = _SERIES_WORDS | NEW | CUMULATIVE | TOTAL | FILLER
_KNOWN = _SERIES_WORDS | _PLACE_WORDS | DATE | WEEK | VALUE | POPULATION | GROUP | OUTCOME | PERSON
_RUN_TOGETHER = {
    first + second: [first, second]
    for firsts, seconds in (
        (NEW | CUMULATIVE | TOTAL | {"active", "confirmed", "anzahl"}, _SERIES_WORDS),
        (("report", "onset", "death", "date", "case"), ("date", "rep", "id")),
    )
    for first in firsts
    for second in seconds
}
