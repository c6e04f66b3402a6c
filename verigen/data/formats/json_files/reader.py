"""JSON: a record on each line, read block by block; or one document of records or columns."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.formats.json_files.values import as_tree, fields_of, is_run
from verigen.data.formats.nested.tables import nested_tables
from verigen.data.formats.nested.trees import Path, short_names
from verigen.data.formats.table import Kind, OpenFile, Table
from verigen.data.formats.text.cells import kind_of
from verigen.data.formats.text.delimited import encoding_of, line_blocks
from verigen.data.formats.text.layout import HEAD, Layout
from verigen.data.formats.text.rows import RowReader, in_chunks
from verigen.data.formats.titles import headings, printable

_START = re.compile(r'\s*(?:(?:\[\s*)?\{\s*"|\[\s*\[\s*(?:"[^"]*"|[-+.\deE]+)\s*,)')
_SAVED = re.compile(r'"format"\s*:\s*"verigen[- ](model|certificate)"')


def is_json(source: OpenFile) -> bool:
    return _START.match(_head(source)) is not None


def json_tables(source: OpenFile) -> list[Table]:
    """Return the table of a file's records or columns, or one for each run that it holds."""
    head, place = _head(source), source.place
    encoding = encoding_of(source.head, source.head)
    _refuse_saved(head, place)
    start = source.stream.read(limits.LINE_LENGTH.most).decode(encoding, errors="replace")
    first, _, rest = start.lstrip().replace("\r", "\n").partition("\n")
    if rest.strip() and _is_sample(first):
        return [_line_table(source, encoding)]
    limits.JSON_DOCUMENT_BYTES.enforce(source.stream.seek(0, 2), place)
    source.stream.seek(0)
    text = source.stream.read().decode(encoding, errors="replace")
    _refuse_saved(text, place)
    try:
        tree = as_tree(_document(text, place), place, 0)
    except RecursionError as error:
        raise _refusal(error, place) from None
    return nested_tables(tree, source, "a JSON file")


def _head(source: OpenFile) -> str:
    return source.head.decode(encoding_of(source.head, source.head), errors="replace")


def _refuse_saved(text: str, place: str) -> None:
    if saved := _SAVED.search(text):
        use = "Check it with `verigen check`" if saved[1] == "certificate" else "Certify it"
        raise InputError(f"{place}: this is a saved {saved[1]} in JSON, not a table. {use}.")


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {printable(twice)!r} stands twice in one object")
    return found


_NUMBERS = json.JSONDecoder(parse_int=float, object_pairs_hook=_unique)
_TEXTS = json.JSONDecoder(
    parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_unique
)


def _is_sample(line: str) -> bool:
    with suppress(ValueError, RecursionError):
        return isinstance(record := json.loads(line), dict) and not is_run(record)
    return False


def _parsed(text: str, place: str, line: int) -> object:
    """One line's value, with its numbers as they are written."""
    try:
        return _TEXTS.decode(text)
    except (ValueError, RecursionError) as error:
        raise _refusal(error, f"{place}, line {line}") from None


def _document(text: str, place: str) -> object:
    """The file's value; or the list of its values, if several follow one another."""
    values, end, gap = [], 0, re.compile(r"\S")
    try:
        while start := gap.search(text, end):
            value, end = _NUMBERS.raw_decode(text, start.start())
            values.append(value)
    except (ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise _refusal(error, place + line) from None
    return values[0] if len(values) == 1 else values


def _refusal(error: Exception, place: str) -> InputError:
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    if isinstance(error, json.JSONDecodeError):
        cause = f"{error.msg.removesuffix(' at')} at character {error.colno}"
    return InputError(f"{place}: cannot be read as JSON ({cause}). Correct it.")


def _records(source: OpenFile, encoding: str) -> Iterator[dict[Path, str] | None]:
    """Each line's cells: none for an empty line, and None for a last line that is cut short."""
    source.stream.seek(0)
    place, cut = source.place, None
    blocks = line_blocks(source.stream, encoding, place)
    for number, line in enumerate((line for block in blocks for line in block.split("\n")), 1):
        if not line.strip():
            yield from [] if cut else [{}]
            continue
        if cut:
            raise cut
        try:
            record = _parsed(line, place, number)
        except InputError as error:
            if line.rstrip().endswith("}") or not line.lstrip().startswith("{"):
                raise
            cut = error
            continue
        if not isinstance(record, dict):
            raise InputError(f"{place}, line {number}: this is no JSON object. Correct the line.")
        fields = fields_of(record, f"{place}, line {number}")
        yield {path: "" if value is None else str(value).strip() for path, value in fields}
    if cut:
        yield None


def _line_table(source: OpenFile, encoding: str) -> Table:
    """The file is read twice, since a key may first appear on any line."""
    samples, remarks = defaultdict[Path, list[str]](list), []
    for number, record in enumerate(_records(source, encoding), 1):
        if record is None:
            remarks.append(f"Line {number}, the last, is cut short and is not read.")
        for path, cell in (record or {}).items():
            if len(sample := samples[path]) < HEAD and cell:
                sample.append(cell)
        limits.COLUMNS.enforce(len(samples), f"{source.place}, line {number}")
    if not any(samples.values()):
        raise InputError(f"{source.place}: its records hold no values. Is this the right file?")
    found = headings(short_names(samples), [_kind(sample) for sample in samples.values()])
    layout = Layout(0, (), found, [source.decimal or "."] * len(found), None)
    reader = RowReader(layout, [[next(iter(sample), "") for sample in samples.values()]])
    records = (record for record in _records(source, encoding) if record is not None)
    rows = ([record.get(path, "") for path in samples] for record in records)
    table = reader.table(source.place, "JSON lines", in_chunks(reader, rows), "line")
    return replace(table, remarks=(*table.remarks, *remarks))


def _kind(cells: list[str]) -> Kind:
    counts = Counter(kind for kind in map(kind_of, cells) if kind is not Kind.EMPTY)
    return counts.most_common(1)[0][0] if counts else Kind.EMPTY
