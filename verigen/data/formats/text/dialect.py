"""Lines of text as cells: which separator parts them, and how titles fit the columns."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from verigen.data.formats.table import Kind
from verigen.data.formats.text.cells import kind_of
from verigen.data.formats.text.layout import HEADER_ROWS, Cells, is_comment

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_LINES = 40  # on which each separator is tried, which bounds the work
_SPACE_WEIGHT = 0.75  # spaces part whatever tabs do, so they must score clearly more to win
# Between spaces, a unit in brackets or after a slash still belongs to the title before it.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^\d()\[\]][^()\[\]]{0,20}[)\]]| / \S+)?)')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_TITLE_GAP = re.compile(r"\s*[,;\t]\s*|\s{2,}")


def split(line: str, separator: str) -> Cells:
    if separator == " ":
        if line.isascii() and not any(sign in line for sign in '"([/'):
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(separator)]


def find_separator(lines: Sequence[str]) -> str:
    """The separator under which the most digits fall into cells that can be read."""
    sample = [line[:2000] for line in lines if re.search(r"\d", line)]
    sample = sample[:: 1 + len(sample) // _SAMPLE_LINES]
    tables = {s: [split(x, s) for x in sample if s in x or s == " "] for s in SEPARATORS}
    scores = {s: sum(map(_readable_digits, rows)) for s, rows in tables.items()}
    scores[" "] *= _SPACE_WEIGHT
    best = max(scores, key=scores.__getitem__)
    data = [row for row in tables[best] if _readable_digits(row)]
    if not data:
        return " "
    if best == "\t" and _is_padded(data):
        return " "
    return " " if best == "," and _is_one_column(data, lines) else best


def _readable_digits(cells: Cells) -> float:
    """The digits in a row's numbers and stamps; those among words count for little."""
    readable = [cell for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.TIMESTAMP)]
    if not readable or is_comment(cells):
        return 0
    words = sum(kind_of(cell) is Kind.TEXT for cell in cells)
    return sum(map(str.isdigit, "".join(readable))) * (len(readable) / (len(readable) + words)) ** 2


def _is_padded(data: list[Cells]) -> bool:
    """Whether tabs only line the columns up, so that two in a row hide no empty cell."""
    filled = {tuple(k for k, cell in enumerate(row) if cell) for row in data}
    return len({len(row) for row in data}) > 1 < len(filled) and len(set(map(len, filled))) == 1


def _is_one_column(data: list[Cells], lines: Sequence[str]) -> bool:
    """Whether rows such as 0,05 are single numbers with a decimal comma."""
    if not all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", ",".join(row)) for row in data):
        return False
    titles = [line for line in lines if line.strip() and kind_of(line.strip()) is Kind.TEXT]
    if titles and "," in titles[-1]:
        return False
    telling = any(re.match(r"-0,|.*,0\d", ",".join(row)) for row in data)
    return telling or (bool(titles) and not is_comment(titles[-1:]))


def unwrapped_titles(lines: Sequence[str]) -> list[str]:
    """Join titles that a spreadsheet wrapped within quotes; empty lines keep the numbering."""
    joined = list(lines)
    for row in range(len(joined) - 1):
        opened = joined[row].count('"') % 2 and _OPEN_QUOTE.search(joined[row][-200:])
        if opened and '"' in joined[row + 1]:
            joined[row : row + 2] = "", f"{joined[row]} {joined[row + 1]}"
    return joined


def split_head(lines: Sequence[str], separator: str) -> list[Cells]:
    """The first rows as cells, with a header made to match its columns where that is safe."""
    head = [split(line, separator) for line in lines]
    data = [row for row, cells in enumerate(head) if _readable_digits(cells)]
    if not data:
        return head
    width = Counter(len(head[row]) for row in data).most_common(1)[0][0]
    first = next(row for row in data if len(head[row]) == width)
    numbered = all(head[row][0] == str(n) for n, row in enumerate(data[data.index(first) :], 1))
    for row in range(max(0, first - HEADER_ROWS), first):
        if separator == " " and len(head[row]) > width:
            head[row] = _spaced_titles(lines[row], head[row], width)
        elif numbered and row == first - 1 and len(head[row]) == width - 1 and '"' in lines[row]:
            head[row] = ["", *head[row]]  # R gives its row numbers no title
    return head


def _spaced_titles(line: str, cells: Cells, width: int) -> Cells:
    """Titles of several words must stand apart; if not, no word can be trusted to name a column."""
    if is_comment(cells) and len(cells[0]) <= 2 and len(cells) == width + 1:
        return cells
    titles = _TITLE_GAP.split(line.strip())
    return titles if len(titles) == width else [line.strip()]
