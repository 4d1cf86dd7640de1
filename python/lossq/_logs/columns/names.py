"""What the name of a column says that it holds, in the languages whose dates can be read."""

import re
import unicodedata
from typing import NamedTuple

from lossq._time.units import SECONDS_IN, rate_span_in_name, unit_named

# Each is matched against whole words, without accents. The first that matches gives the meaning.
_MEANINGS = {
    "other": r"""
        dob bi?rth\w* born geb geburt\w* geboorte\w* naissance nac(imiento)? nasc\w* 出生 生年月日
        dod death\w* died deceased tod(es)? sterbe\w* deces overlijden\w* defuncion obito decesso
        死亡 export\w* extract\w* updated? modified loaded snapshot ready fit
        id uu?id guid key no nr code ref mrn type status source reason""",
    "plan": r"""
        book\w* reserv\w* buchung\w* prenot\w* order\w* schedul\w* sched plan\w* geplant\w* prevue?
        previst[ao] expect\w* estimat\w* est due appoint\w* referr\w* submi\w* wait\w* queued?
        max\w* limit timeout lead prev(ious)? next age 予約 预约 予定""",
    "arrival": r"""
        arriv\w* arr attend\w* admi(t\w*|ss\w*|sion\w*)? adm in came entry enter(ed)? intake
        start\w* begin\w* began from open(ed)? connect(ed|ion)? pickup rang answer(ed)? rent(al|ed)
        borrowed ankunft\w* aufnahme\w* eintritt\w* eingang\w* einfahrt\w* anreise\w* anfang\w*
        von entree debut llegada entrada ingress?o inicio chegada internacao inizio ricovero
        aankomst\w* opname\w* van 入院 入所 入場 入庫 入室 到着 開始 开始 到达 入住""",
    "departure": r"""
        depart(ure|ed|s)? dep di?sch\w* dis dc out left leav(e|ing) exit\w* outcome end(ed|ing|s)?
        stop(ped)? finish\w* complet\w* done to until closed? resolved disconnect\w* unplug\w*
        dropoff releas\w* return\w* hangup entlass\w* austritt\w* ausgang\w* ausfahrt\w*
        abfahrt\w* abreise\w* ende bis sortie fin salida egreso alta saida fim uscita dimission\w*
        partenza fine vertrek\w* ontslag\w* einde? tot
        退院 退所 退場 出庫 退室 出院 終了 结束 离开 退房""",
    "length": r"""
        \w*duration dur los length stay latency elapsed dwell runtime nights spent taken
        response service handle talk \w*dauer \w*duur duree sejour duracion estancia duracao
        permanen\w* durata degenza 在院 滞在 时长""",
    "year": r"year yr yyyy jahr annee ano anno jaar 年",
    "month": r"month mon monat mois mes mese maand 月",
    "day": r"day tag jour dia giorno dag 日",
    "hour": r"hour hr stunde heure hora ora uur",
    "minute": r"minute minuto minuut",
    "time": r"time tm zeit uhrzeit tijd horario 時刻 時間 时间",
    "date": r"""
        date datetime timestamp stamp ts dt dttm at when datum zeitpunkt fecha data week night
        epoch unix offset created request received 日時 日付 日期""",
    "filler": r"""
        of the on de del di da du d la le der check plug(ged)? local utc gmt actual total hh mm ss
        in t""",
}
_PATTERNS = {meaning: re.compile("|".join(words.split())) for meaning, words in _MEANINGS.items()}
DATE_PARTS = ("year", "month", "day", "hour", "minute")
_OF_TIMES = frozenset((*DATE_PARTS, "time", "date"))
# Where words run together: "dischtime", "checkout", "入院日".
_JOINTS = re.compile(
    r"(?:date)?time(?:stamp)?\b|dat(?:e|um)\b|(?:uhr)?zeit(?:punkt)?\b|tijd\b|\b(?:date|time)"
    r"(?=in\b|out\b)|\b(?:check|plug(?:ged)?)(?=in|out)|"
    + "|".join(w for words in _MEANINGS.values() for w in words.split() if not w.isascii())
)
_PHRASES = (
    (r"\bd ?o b\b", "dob"),
    (r"\bpick(ed)? up\b", "pickup"),
    (r"\b(drop(ped)? off|h[au]ng up)\b", "dropoff"),
    (r"\b(log|sign) ?(in|on)\b", "in"),
    (r"\b(log|sign) ?(out|off)\b", "out"),
    (r"\bday of (the )?month\b", "day"),
    (r"\bin (?=(week|weekend|sec|min|hour|day|ms)\w*)", ""),
    (r"\b(done|full|complet|finish)\w* charg\w*|\bcharg\w* (done|full|complet|finish)\w*", "ready"),
)
_NUMBERS = {
    "count_column": r"count|n|volume|total|(arrival|admission|call|visit|request|session|trip)s",
    "rate_column": r"rate",
    "census_column": r"census|present|occupancy|occupied|concurrent|concurrency",
}
_PLACE = re.compile(r"(site|ward|unit|station|location|department|cluster|branch|hospital)( name)?")
_LONGEST_NAME = 200
# Whole names, less their words for dates and times.
_SERVED = re.compile(
    r"((call|first|agent) )?(answer(ed)?|served|seen)( by \w+)?"
    r"|(ser|svc|service|talk|consultation) (start|begin|began)\w*|(start|begin)\w* service"
)
_STARTED = re.compile(r"((job|task|run|exec|execution) )?(start|begin|began)\w*")
_JOINED = re.compile(
    r"((job|task|call) )?(submi\w*|(en)?queued?|(q|queue) (start|entry|entered)|arriv\w*|rang)"
)
_LEFT_LINE = re.compile(r"(q|queue|wait\w*) (exit\w*|end\w*|left)|left queue|abandon(ed)?")
_SERVICE = re.compile(r"ser|svc|service|talk|handl(e|ing)|run(time)?|exec\w*|consult\w*|treat\w*")
_WHOLE_VISIT = re.compile(r"total|los|stay|dwell|response|latency|turnaround|sojourn")
_WAITED = re.compile(r"(q|queued?|wait\w*)( (length|duration))?")


def _words(column: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", column[:_LONGEST_NAME])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", text))
    text = text if re.search(r"\b(update|runtime)\b", text) else _JOINTS.sub(r" \g<0> ", text)
    for phrase, word in _PHRASES:
        text = re.sub(phrase, word, " ".join(text.split()))
    return text.split()


class Name(NamedTuple):
    """The `subject` is the words that say whose time it is, as "room" does in InRoomTS."""

    meanings: frozenset[str]
    subject: frozenset[str]

    @classmethod
    def of(cls, column: str) -> "Name":
        meanings, subject = set(), set()
        for word in _words(column):
            meaning = next((m for m, words in _PATTERNS.items() if words.fullmatch(word)), None)
            if meaning is None and unit_named(word) not in SECONDS_IN:
                subject.add(word)
            meanings.add(meaning or "filler")
        return cls(frozenset(meanings), frozenset(subject))

    @property
    def side(self) -> str | None:
        """Whether it is of the "arrival" or the "departure"; "rental end" is of the departure."""
        return next((side for side in ("departure", "arrival") if side in self.meanings), None)

    @property
    def is_of_time(self) -> bool:
        return bool(self.meanings & _OF_TIMES)

    @property
    def is_of_time_of_day(self) -> bool:
        return bool(self.meanings & {"hour", "time"})


def kind_of_number(column: str) -> str | None:
    """Give the option for a column whose name suggests counts, rates or a census."""
    if (span := rate_span_in_name(column)) and span in ("second", "sec", "s"):
        return "rate_column"
    words = _words(column)
    return next((k for k, v in _NUMBERS.items() if any(re.fullmatch(v, w) for w in words)), None)


def step_of_visit(column: str) -> str | None:
    """Give the step that a name is plainly that of, such as "joined" a line or "served"."""
    plain = (_PATTERNS[meaning] for meaning in ("time", "date", "filler"))
    ignored = re.compile("|".join(pattern.pattern for pattern in plain))
    words = (w for w in _words(column) if not ignored.fullmatch(w))
    text = " ".join(word for word in words if unit_named(word) not in SECONDS_IN)
    steps = {"served": _SERVED, "started": _STARTED, "joined": _JOINED, "left line": _LEFT_LINE}
    return next((step for step, pattern in steps.items() if pattern.fullmatch(text)), None)


def names_a_wait(column: str) -> bool:
    words = [word for word in _words(column) if word not in ("time", "in")]
    return bool(_WAITED.fullmatch(" ".join(w for w in words if unit_named(w) not in SECONDS_IN)))


def names_a_service(column: str) -> bool:
    return any(map(_SERVICE.fullmatch, _words(column)))


def names_a_whole_visit(column: str) -> bool:
    """Tell whether a length is named as one that includes any wait."""
    return any(map(_WHOLE_VISIT.fullmatch, _words(column))) and not names_a_service(column)


def names_a_place(column: str) -> bool:
    return bool(_PLACE.fullmatch(" ".join(_words(column))))
