"""Delimited text in any encoding, read block by block."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import BinaryIO

import numpy as np

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.tables.cells import kind_of
from verigen.data.tables.layout import HEAD, Cells, find_layout, is_comment
from verigen.data.tables.rows import RowReader
from verigen.data.tables.table import Chunk, Kind, Table

_BLOCK = 1 << 20  # characters
_WORTH_ARROW = 1 << 17  # below this, importing PyArrow costs more than it saves
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Between spaces, a unit in brackets or after a slash still belongs to the title before it.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^\d()\[\]][^()\[\]]{0,20}[)\]]| / \S+)?)')


def text_table(file: BinaryIO, place: str, decimal: str | None) -> Table:
    """Sniff the encoding, the separator and the layout, and read the rest on demand."""
    encoding = _encoding(file.read(_BLOCK), place)
    file.seek(0)
    blocks = _blocks(file, encoding, place)
    lines = next(blocks, "").split("\n")
    if not any(map(str.strip, lines)):
        raise InputError(f"{place}: the file is empty.")
    if re.match(r"\s*(\[\s*)?\{\s*\"|\s*<[?!]", "\n".join(lines[:3])):
        raise InputError(f"{place}: this is JSON or markup, not a table. Export it as CSV.")
    separator = _separator(lines[:HEAD])
    head = [_split(line, separator) for line in lines[:HEAD]]
    layout = find_layout(head, place, decimal, "." if separator == "," else ",")
    reader = RowReader(layout, head, aligned=separator != " ")
    body = chain(["\n".join(lines[layout.start :])], blocks)
    form = f"text in {encoding.removesuffix('-sig').upper()}, separated by {_SEPARATORS[separator]}"
    if "," in layout.marks and any("," in cell for row in head[layout.start :] for cell in row):
        form += ", with decimal commas"
    chunks = _chunks(body, separator, reader)
    return Table(
        place, form, layout.headings, chunks, "line", layout.step, reader.ledger, reader.words
    )


def _encoding(sample: bytes, place: str) -> str:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    even, odd = sample[:4096:2].count(0), sample[1:4096:2].count(0)
    if max(even, odd) > len(sample[:4096]) / 4 > 8 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", sample[:4096].rstrip(b"\0"))) > 8:
        raise InputError(
            f"{place}: this is neither text nor an .xlsx, .mat, .npy, .npz or Parquet file. "
            "Export the recording in one of these forms."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return _legacy_encoding(sample)
    return "utf-8"


def _legacy_encoding(sample: bytes) -> str:
    """Western Windows, unless whole words lie outside ASCII: a lone µ or ° tells too little."""
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:100])
    usual = ["cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
    best = from_bytes(words, cp_isolation=usual).best()
    return best.encoding if best else "cp1252"


def _blocks(file: BinaryIO, encoding: str, place: str) -> Iterator[str]:
    """Whole lines, a block at a time, without the last line's end."""
    stream = io.TextIOWrapper(file, encoding, errors="replace")
    most = limits.LINE_LENGTH.most
    try:
        while block := stream.read(_BLOCK):
            block += "" if block.endswith("\n") else stream.readline(most + 1)
            for start in range(0, len(block), most // 2):  # any line that is too long holds one
                end = block.find("\n", start)
                length = (len(block) if end < 0 else end) - block.rfind("\n", 0, start) - 1
                limits.LINE_LENGTH.enforce(length, place)
            yield block.removesuffix("\n").replace("\ufeff", "")
    finally:
        if not file.closed:
            stream.detach()  # the file is its opener's to close


def _split(line: str, separator: str) -> Cells:
    if separator == " ":
        if line.isascii() and not any(sign in line for sign in '"([/'):
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(separator)]


def _separator(lines: Sequence[str]) -> str:
    """The separator under which the most digits fall into cells that can be read."""
    sample = [line[:2000] for line in lines if line.strip()]
    sample = sample[:: 1 + len(sample) // 40]
    tables = {s: [_split(x, s) for x in sample if s in x or s == " "] for s in _SEPARATORS}
    best = max(tables, key=lambda s: sum(map(_readable_digits, tables[s])))
    data = [row for row in tables[best] if _readable_digits(row)]
    if not data:
        return " "
    if best == "\t" and _is_padded(data):
        return " "
    return " " if best == "," and _is_one_column(data, lines) else best


def _readable_digits(cells: Cells) -> float:
    """The digits in a row's numbers and stamps; those among words count for little."""
    readable = [cell for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.STAMP)]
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


def _chunks(blocks: Iterator[str], separator: str, reader: RowReader) -> Iterator[Chunk]:
    first = reader.layout.start + 1
    for block in blocks:
        count = block.count("\n") + 1
        chunk = _clean_chunk(block, separator, reader, first, count)
        yield chunk or reader.chunk((_split(line, separator) for line in block.split("\n")), first)
        first += count


def _clean_chunk(
    block: str, separator: str, reader: RowReader, first: int, count: int
) -> Chunk | None:
    """A block of nothing but numbers, read at PyArrow's speed; None for any other block."""
    headings, marks = reader.layout.headings, set(reader.layout.marks)
    plain = all(heading.kind in (Kind.NUMBER, Kind.EMPTY) for heading in headings)
    if len(block) < _WORTH_ARROW or not plain or len(marks) > 1:
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow

    names = [str(k) for k in range(len(headings))]
    try:
        table = arrow.read_csv(
            pa.BufferReader(block.encode()),
            arrow.ReadOptions(column_names=names, use_threads=False, block_size=4 * _BLOCK),
            arrow.ParseOptions(delimiter=separator),
            arrow.ConvertOptions(
                column_types=dict.fromkeys(names, pa.float64()),
                null_values=[] if separator == " " else [""],
                decimal_point=marks.pop(),
            ),
            memory_pool=pa.system_memory_pool(),  # the default pool keeps what it frees
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    # A tensor reaches NumPy without the import of pandas that `to_numpy` on a column sets off.
    tensors = [batch.to_tensor(null_to_nan=True) for batch in table.to_batches()]
    values = np.concatenate([tensor.to_numpy() for tensor in tensors])
    return None if np.isnan(values).all(axis=1).any() else Chunk(first + np.arange(count), values)
