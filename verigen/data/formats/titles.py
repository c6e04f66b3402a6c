"""Column titles: their units, the roles that they announce, and identifiers made from them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import chain, count

from verigen.data.formats.table import Heading, Kind
from verigen.expressions import is_state_name

_TIME_UNIT = r"[mµμunp]?s|m?secs?|(?:milli|micro)?seconds?|min|minutes?|h|hours?|d|days?|years?"
_SIMPLE_UNIT = (
    rf"(?:{_TIME_UNIT}|[kMcmµμun]?(?:m|g|V|A|N|Hz|Pa|W|J|T|K|Ω|rad|mol|[lL]|bar)|°[CF]?|%|deg"
    r"|[Dd]egrees?|[Rr]adians?|[Vv]olts?|[Aa]mp(?:ere)?s?|[Mm]et(?:er|re)s?|Seconds?|rpm|px|counts?)"
    r"(?:\^?-?\d|[²³]|⁻[¹²])?"
)
_UNIT = re.compile(rf"(?:1|{_SIMPLE_UNIT})(?: ?[/*· ] ?{_SIMPLE_UNIT}){{0,3}}")
_PLAIN = str.maketrans({'"': "", "（": " (", "）": ")", "［": "[", "］": "]"})
_BRACKETED = re.compile(r"(.*?)(\s?)(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_APPENDED = re.compile(r"(.+?)( / |/| in |, )(.+)")

_TIME = re.compile(
    r"t|t\d|tout|t[ _](?:s|ms|us|sec)|times?|(?:time ?)?stamp|date|datetime|datum|elapsed|zeit"
    r"|uhrzeit|temps|tiempo|tempo|tijd|tid|czas|čas|aika|время|时间|時間|시간"
    r"|x[ _-](?:value|axis)|millis|micros|years?|jahr|days?|months?|weeks?|hours?|minutes?"
)
RUN_WORDS = "run|trial|traj|trajectory|experiment|episode|shot|lauf|versuch"
_RUN = re.compile(rf"(?:{RUN_WORDS}|track|segment|particle)(?: ?(?:id|no|nr|number|index|idx))?|id")
_COUNTER = re.compile(r"index|idx|i|n|k|no|nr|row|sample|frame|step|point|unnamed 0|sequence")


def headings(
    titles: Sequence[str], kinds: Sequence[Kind], units: Sequence[str] = ()
) -> tuple[Heading, ...]:
    """Describe each column; `units` is a row of them, where the file has one."""
    found: list[Heading] = []
    stems = {split_unit(printable(title))[0] for title in titles}
    spellings = Counter(unicodedata.normalize("NFKC", stem) for stem in stems)
    for index, (raw, kind) in enumerate(zip(titles, kinds)):
        title = printable(raw)
        stem, unit = split_unit(title)
        if index < len(units):
            unit = printable(units[index]).strip("()[] ") or unit
        unit = "s" if kind is Kind.TIMESTAMP else unit
        base = identifier(stem) or f"x{index + 1}"
        if is_state_name(stem) and spellings[unicodedata.normalize("NFKC", stem)] > 1:
            base = stem  # µ beside μ
        taken = {heading.name for heading in found}
        name = next(n for n in chain([base], (f"{base}_{k}" for k in count(2))) if n not in taken)
        unit = None if unit in ("", "-", "1") else unit
        found.append(Heading(title, stem, name, unit, kind, index + 1))
    return tuple(found)


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text[:200]).strip()


def split_unit(title: str) -> tuple[str, str | None]:
    """Part "x (m)", "x [m]", "x / m" or "x in m" into a stem and a unit; V(out) has no unit."""
    title = title[:200].removeprefix("DEF=").translate(_PLAIN).strip()
    if (match := _BRACKETED.fullmatch(title)) and match[1].strip():
        inner = (match[3] or match[4] or "").strip()
        if inner == "t":
            return match[1].strip(), None
        if not inner.isdigit() and (match[2] or match[4] or _UNIT.fullmatch(inner)):
            return match[1].strip(" /"), inner
    match = _APPENDED.fullmatch(title)
    if match and (match[2] == " / " or _UNIT.fullmatch(match[3])):
        return match[1].strip(), match[3].strip()
    return title, None


def identifier(stem: str) -> str:
    """The nearest name that an equation can use, or nothing."""
    text = unicodedata.normalize("NFKC", re.sub(r"['′]$", "_dot", stem))
    if not text.isidentifier():
        words = "".join(c if f"a{c}".isidentifier() and c != "_" else " " for c in text).split()
        text = "_".join(words)
    if text and not text.isidentifier():
        text = f"x{text}"
    return text[:60] if not text or is_state_name(text[:60]) else f"{text}_"


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) or cell[:1] + cell[-1:] in ("()", "[]")


def is_time_name(stem: str) -> bool:
    """Whether a title names a time, as "t", "Zeit t" and "elapsed_time" do."""
    words = words_of(stem)
    telling = [word for word in words if len(word) > 2 or not word.isascii()]  # not a lone "t"
    return any(map(_TIME.fullmatch, [" ".join(words), *telling]))


def has_time_unit(heading: Heading) -> bool:
    return bool(re.fullmatch(_TIME_UNIT, (heading.unit or heading.stem).lower()))


def is_run_name(stem: str) -> bool:
    return bool(_RUN.fullmatch(" ".join(words_of(stem))))


def is_counter_name(stem: str) -> bool:
    words = words_of(stem)
    return bool(_COUNTER.fullmatch(" ".join(words)) or {"index", "sample", "frame"} & set(words))


def is_sequence_name(stem: str) -> bool:
    """Whether a title is that of a message's number, which skips where messages were lost."""
    return not {"seq", "seqno", "sequence", "packet"}.isdisjoint(words_of(stem))


def is_senders_stamp(title: str) -> bool:
    """Whether a title is such as header.stamp: the time of the reading, and not of its arrival."""
    return {"header", "stamp"} <= set(words_of(title))


def words_of(stem: str) -> list[str]:
    """The words of a title in lower case, also where capitals alone part them."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem[:200]).lower())
