"""Delimited text in any encoding, read block by block."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import BinaryIO

import numpy as np

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.formats.table import Chunk, Kind, OpenFile, Table
from verigen.data.formats.text.dialect import (
    SEPARATORS,
    find_separator,
    split,
    split_head,
    unwrapped_titles,
)
from verigen.data.formats.text.layout import HEAD, find_layout
from verigen.data.formats.text.rows import RowReader
from verigen.data.formats.text.transposed import is_transposed, transposed_table

_BLOCK = 1 << 20  # characters read at once, which bounds the memory
_TOP, _LINE_START = 60, 2000  # lines, and characters of each, that show a transposed table
_WORTH_TRYING = 1 << 17  # characters; a shorter block is quick to read cell by cell
_STRAY_CONTROLS = 8  # control bytes allowed in the head of a text file; binary data have far more
_ZEROS, _STRAY_ZEROS = 1 / 4, 1 / 32  # of the bytes; UTF-16 digits have 1/2, all on one side
_JSON_MEMBER = re.compile(r'[\s\[{]*"[^"]*"\s*:')
# Signs of units and the commonest accents: too few to spell the words of another script.
_WESTERN = frozenset("°µ²³¹±·×÷‰€–—…„“”‘’«»\xa0äöüßåæøéèÄÖÜÅÆØÉ")
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


def is_text(source: OpenFile) -> bool:
    controls = re.findall(rb"[\0-\x08\x0e-\x19]", source.head.rstrip(b"\0"))
    return _unicode_encoding(source.head) is not None or len(controls) <= _STRAY_CONTROLS


def text_tables(source: OpenFile) -> list[Table]:
    """Detect the encoding, the separator and the layout; the rows are read on demand."""
    file, place, decimal = source.stream, source.place, source.decimal
    encoding = encoding_of(source.head, sample := file.read(_BLOCK))
    if table := _transposed(source, sample, encoding):
        return [table]
    file.seek(0)
    blocks = line_blocks(file, encoding, place)
    lines = next(blocks, "").split("\n")
    if not any(map(str.strip, lines)):
        raise InputError(f"{place}: the file is empty.")
    if re.match(r"\s*(\[\s*)?\{\s*\"|\s*<[?!]", "\n".join(lines[:3])):
        raise InputError(f"{place}: this is JSON or markup, not a table. Export it as CSV.")
    _refuse_wrapped_json(lines, place)
    top = unwrapped_titles(lines[:HEAD])
    separator = find_separator(top)
    head = split_head(top, separator)
    layout = find_layout(head, place, decimal, _usual_mark(separator))
    reader = RowReader(layout, head, aligned=separator != " ")
    body = chain(["\n".join(lines[layout.start :])], blocks)
    form = _form(encoding, separator)
    if "," in layout.marks and any("," in cell for row in head[layout.start :] for cell in row):
        form += ", with decimal commas"
    return [reader.table(place, form, _chunks(body, separator, reader), "line")]


def _refuse_wrapped_json(lines: list[str], place: str) -> None:
    """JSON below a comment would be taken for a table, with its lists' items for columns."""
    ending = [line for line in lines[-HEAD:] if line.strip()]
    if 2 * sum(bool(_JSON_MEMBER.match(line)) for line in ending) > len(ending):
        raise InputError(f"{place}: this is JSON within other text. Remove the text around it.")


def _transposed(source: OpenFile, sample: bytes, encoding: str) -> Table | None:
    """The table, if its samples run along the lines. Those may then be as long as the file."""
    top = [line[:_LINE_START] for line in _lines(sample, encoding, _TOP)[:_TOP]]
    separator, place = find_separator(top), source.place
    if not is_transposed([split(line, separator) for line in top]):
        return None
    limits.TRANSPOSED_BYTES.enforce(source.stream.seek(0, 2), place)
    source.stream.seek(0)
    try:
        rows = [split(line, separator) for line in _lines(source.stream.read(), encoding)]
    except csv.Error as error:
        raise InputError(f"{place}: {error}. Close the quotation mark that opens it.") from None
    form, usual = _form(encoding, separator), _usual_mark(separator)
    return transposed_table(rows, place, form, source.decimal, usual)


def _lines(content: bytes, encoding: str, most: int = 0) -> list[str]:
    text = content.decode(encoding, errors="replace").replace("\ufeff", "")
    return re.split(r"\r\n?|\n", text, maxsplit=most)


def _form(encoding: str, separator: str) -> str:
    return f"text in {encoding.removesuffix('-sig').upper()}, separated by {SEPARATORS[separator]}"


def _usual_mark(separator: str) -> str:
    return "." if separator == "," else ","


def encoding_of(head: bytes, sample: bytes) -> str:
    """A text file's encoding, from its first few bytes and a longer sample of them."""
    return _unicode_encoding(head) or _byte_encoding(sample)


def _unicode_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark states, or UTF-16 if every second byte is mostly 0."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > _ZEROS * len(head) and min(even, odd) < _STRAY_ZEROS * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _byte_encoding(sample: bytes) -> str:
    """UTF-8; else Western Windows, unless whole words lie outside ASCII: a lone µ tells little."""
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(sample)
        return "utf-8"
    if all(map(_is_western, re.finditer(rb"[\x80-\xff]{4,}", sample))):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:100])
    usual = ["cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
    best = from_bytes(words, cp_isolation=usual).best()
    return best.encoding if best else "cp1252"


def _is_western(run: re.Match[bytes]) -> bool:
    """Whether bytes outside ASCII make sense in Windows-1252, as "„Ü±µ" and "éçû" in a word do."""
    text = run[0].decode("cp1252", errors="replace")
    before, after = (
        run.string[max(run.start() - 1, 0) : run.start()],
        run.string[run.end() : run.end() + 1],
    )
    within_word = text.isalpha() and before.isalpha() and after.isalpha()
    return within_word or _WESTERN.issuperset(text)


def line_blocks(file: BinaryIO, encoding: str, place: str) -> Iterator[str]:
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


def _chunks(blocks: Iterator[str], separator: str, reader: RowReader) -> Iterator[Chunk]:
    first = reader.layout.start + 1
    for block in blocks:
        count = block.count("\n") + 1
        chunk = _clean_chunk(block, separator, reader, first, count)
        yield chunk or reader.chunk((split(line, separator) for line in block.split("\n")), first)
        first += count


def _clean_chunk(
    block: str, separator: str, reader: RowReader, first: int, count: int
) -> Chunk | None:
    """A block of nothing but numbers, read at NumPy's speed; None for any other block."""
    headings, marks = reader.layout.headings, set(reader.layout.marks)
    plain = all(heading.kind in (Kind.NUMBER, Kind.EMPTY) for heading in headings)
    if len(block) < _WORTH_TRYING or not plain or len(marks) > 1:
        return None
    if not (block.isascii() and block.strip()):
        return None
    if "," in marks:
        if "." in block or separator == ",":
            return None
        block = block.replace(",", ".")
    if separator != " ":
        block = _with_empty_cells_marked(block, separator)
    try:
        lines, delimiter = block.split("\n"), separator.strip(" ") or None
        values = np.loadtxt(lines, comments=None, delimiter=delimiter, ndmin=2)
    except ValueError:
        return None
    if values.shape != (count, len(headings)) or np.isnan(values).all(axis=1).any():
        return None
    return Chunk(first + np.arange(count), values)


def _with_empty_cells_marked(block: str, s: str) -> str:
    """Write nan in each empty cell, beside the separator `s`."""
    text = f"\n{block}\n"
    for before, after in (
        (s, s),
        (s, s),
        (s, "\n"),
        ("\n", s),
    ):  # the first twice, as matches overlap
        text = text.replace(before + after, f"{before}nan{after}")
    return text[1:-1]
