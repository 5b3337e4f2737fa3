"""What column names mean, in the main European languages, whatever their case, accents and units."""

import re
import unicodedata
from functools import lru_cache


def _table(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in _plain(words).split()}


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_UNACCENTED))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "æ": "ae", "đ": "d", "\N{LATIN SMALL LETTER DOTLESS I}": "i"})

_TIME_WORDS = _table(
    year="year years yr yrs yyyy année années an ans jahr jahre año años anio anyo anno anni ano anos any jaar jaren "
    "år aar årstal årtal vuosi rok roku év anul godina leto aasta gads metai yıl год рік година έτος "  # noqa: RUF001
    "zähljahr teljaar erfassungsjahr kalenderjahr",
    season="season seasons saison temporada stagione época seizoen säsong sæson sesong kausi sezon sezóna winter "
    "hiver invierno inverno",
    date="date dates datum fecha data dato datetime timestamp päivämäärä pvm дата ημερομηνία tarih zähldatum",
    quarter="quarter quarters qtr trimestre quartal kwartaal kvartal",
    month="month months mon mois monat monate mes meses mese mesi maand månad måned kuukausi miesiąc měsíc hónap месяц",
    week="week weeks wk semaine semaines woche wochen semana semanas settimana vecka uge uke viikko tydzień týden",
    day="day days doy jour jours tag tage día días giorno giorni dag dagen dagar dage päivä dzień den день",
    hour="hour hours hr hrs heure heures stunde stunden hora horas ora ore uur uren timme timmar tunti godzina час",
    minute="minute minutes mins minuten minuto minutos minuti",
    second="seconds secs secondes sekunden segundos",
    generation="generation generations generación generazione generatie",
    step="step steps timestep",
    time="time times t temps zeit zeitpunkt tiempo tempo tijd tid aika czas čas время period période periodo",
)
_SHORT_UNITS = _table(year="y a", week="w", day="d j", hour="h", minute="min", second="s sec")

_ROLE_WORDS = _table(
    se="se stderr sem sterr standardfehler",
    index="index indices indice indizes cpue lpue cpua indeks indeksi ipa",
    effort="effort efforts aufwand fischereiaufwand esfuerzo esforço sforzo inspanning ansträngning indsats innsats "
    "nakład hooks trips boats vessels boatdays усилие",
    catch="catch catches landings landing landed yield harvest removals capture captures prises débarquements fang "
    "fänge fangmenge anlandungen ertrag captura capturas desembarque desembarques desembarcos cattura catture "
    "sbarchi vangst vangsten aanvoer fångst fangst landinger saalis połów połowy улов вылов",
    biomass="biomass biomasse biomasa biomassa ssb биомасса",
    count="count counts counted n nt number numbers num abundance population pop popsize popvalue size density "
    "estimate individuals value mean effectif effectifs nombre nb abondance comptage densité individus anzahl zahl "
    "bestand abundanz dichte individuen populationsgröße número conteo recuento abundancia población censo densidad "
    "individuos cantidad conteggio abbondanza popolazione individui contagem população aantal aantallen populatie "
    "telling antal antall lukumäärä määrä yksilömäärä liczba liczebność populacja počet egyedszám număr "
    "численность количество αριθμός πληθυσμός",
)

_ASIDE_WORDS = _table(
    label="id code site sites species taxon binomial genus location locality plot station transect region country "
    "colony area stock series name group treatment espèce lieu art arten gebiet standort ort especie sitio "
    "localidad specie sito soort locatie gebied laji gatunek",
    replicate="replicate replicates rep repeat visit round observer observers observateur observateurs beobachter "
    "observador counter recorder surveyor pass sample réplica wiederholung",
    remark="note notes comment comments remark remarks source sources reference method quality flag status unit units "
    "remarque remarques commentaire commentaires bemerkung bemerkungen anmerkung quelle notas observaciones fuente "
    "opmerking opmerkingen weather",
    measure="lat latitude lon long lng longitude easting northing altitude elevation depth temp temperature "
    "temperatur temperatura rain rainfall precip precipitation pluie niederschlag lluvia snow wind sst nao enso soi "
    "pdo nino ph sd cv ci cl lcl ucl lci uci lower upper variance error deviation stdev std percent pct change rate "
    "lambda participants",
    row="row rows rownames unnamed no nr nro obs record line zeile ligne fila lfd",
)
_BRACKETS = re.compile(r"[(\[{].*?[)\]}]")
_HUMP = re.compile(r"(?<=[a-zà-ÿ])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+")
_PER = {"per", "par", "pro", "por"}
_FILLERS = {"of", "the", "total", "de", "d", "der", "di", "van", "observed", "estimated", "annual", "census", "survey"}
_STANDARD_ERROR = re.compile(r"\b(s e|(std|standard|st) err(or)?|erreur (type|standard)|error (estandar|tipico))\b")


def words(name: object) -> list[str]:
    """The words of a name, lower case and unaccented, without what stands in brackets."""
    text = _HUMP.sub(" ", str(name))
    return _WORD.findall(_plain(_BRACKETS.sub(" ", text))) or _WORD.findall(_plain(text))


@lru_cache(maxsize=4096)
def meaning(name: object) -> str | None:
    """What a column of this name holds, or None when the name does not say.

    One of the roles time, count, catch, effort, index, biomass and se; or label, replicate, remark, measure or row
    for columns that are none of them.
    """
    parts = words(name)
    if str(name).strip() in ("", "#"):
        return "row"
    if "se" in _WORD.findall(_plain(str(name)))[:1] or _STANDARD_ERROR.search(" ".join(parts)):
        return "se"
    head = next((parts[:at] for at, word in enumerate(parts) if at and word in _PER), parts)
    if len(head) > 1:  # "catch_t" is in tonnes and "N_t" is a count; short words mean time only when alone
        head = [word for word in head if word not in ("t", "an", "any", "den", "data", "tag", "mon")] or head
    roles = {_ROLE_WORDS.get(word) for word in head}
    asides = {_ASIDE_WORDS.get(word) for word in head}
    times = [word for word in head if word in _TIME_WORDS]
    if "se" in roles:
        return "se"
    if "measure" in asides or "%" in str(name):
        return "measure"
    if "catch" in roles and (head != parts or "effort" in roles) and not {"year", "annum"} & set(parts):
        return "index"
    for role in ("index", "effort", "catch", "biomass"):
        if role in roles:
            return role
    if times and _names_a_time(head, times, "count" in roles):
        return "time"
    for aside in ("replicate", "remark", "label"):
        if aside in asides and not (aside == "label" and {"count", "abundance", "size"} & set(head)):
            return aside
    if "count" in roles:
        return "count"
    return "row" if asides == {"row"} else None


def _names_a_time(parts: list[str], times: list[str], counted: bool) -> bool:
    """ "Count year" and "week number" are times; "winter count" and "number of days" are not."""
    if not counted:
        return True
    if parts[-1] in ("number", "num"):
        return _TIME_WORDS[times[0]] != "season"
    return (
        not (parts[0] in ("n", "number", "num", "nombre", "anzahl") or parts[-1] not in times)
        or "of" in parts[1:2]
        and parts[0] in times
    )


def is_plain_count(name: object) -> bool:
    """Whether the name says "the count" and no more: "Count" and "population size" do, "heron count" does not."""
    parts = [word for word in words(name) if word not in _FILLERS]
    return bool(parts) and all(_ROLE_WORDS.get(word) == "count" for word in parts)


@lru_cache(maxsize=4096)
def time_word(name: object) -> str | None:
    """The kind of time that a name speaks of: year, season, date, month, ..., or plain "time"."""
    parts = _WORD.findall(_plain(_HUMP.sub(" ", str(name))))
    kinds = [_TIME_WORDS[word] for word in parts if word in _TIME_WORDS]
    if kinds and set(kinds) == {"time"}:
        kinds = [_SHORT_UNITS[word] for word in parts if word in _SHORT_UNITS] + kinds
    return next((kind for kind in kinds if kind != "time"), "time" if kinds else None)
