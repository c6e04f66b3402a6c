"""A program that prints the cells of a workbook, given on standard input, as text.

calamine is native code that holds a whole sheet in memory, and aborts when it is refused more. In
a process of its own, no workbook can take the caller down. This file imports nothing of verigen,
so that it starts at once.

Its argument is JSON: the limits, and the `sheet` to read, or null for all that are visible, and
perhaps the `hidden_too`. For each sheet it prints a form feed and then lines of JSON: its name and
whether it is hidden, and then each row.
"""

import io
import json
import sys
from datetime import date, datetime, time, timedelta
from typing import Any

LOCKED, TOO_LARGE, DAMAGED = 3, 4, 5  # exit statuses

_EXACT = 2**53  # whole numbers below this are exact as floats


def main(sheet: str | None, hidden_too: bool, megabytes: int, most_bytes: int) -> int:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        ceiling, hard = resource.getrlimit(resource.RLIMIT_AS)
        most = megabytes * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (most if ceiling < 0 else min(most, ceiling), hard))
    write, written = sys.stdout.buffer.write, 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            hidden = about.visible != SheetVisibleEnum.Visible
            write(b"\f" + _line([about.name, hidden]))
            if about.name.strip() == sheet or (sheet is None and (hidden_too or not hidden)):
                found = book.get_sheet_by_name(about.name, load_merged_cells=False)
                # The rows begin with the sheet's first, but the columns with the first in use.
                for row in found.iter_rows(preserve_errors=True) if found.start else ():
                    written += write(_line(_cells(row, found.start[1] if found.start else 0)))
                    if written > most_bytes:
                        return TOO_LARGE
    except PasswordError:
        return LOCKED
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # a panic in Rust is no Exception
        print(f"\n{error}".encode("ascii", "replace").decode(), file=sys.stderr)
        return TOO_LARGE if "limit exceeded" in str(error) else DAMAGED
    return 0


def _line(cells: list[Any]) -> bytes:
    return json.dumps(cells, separators=(",", ":")).encode() + b"\n"


def _cells(row: list[Any], skipped: int) -> list[str]:
    if row.count("") == len(row):
        return []
    cells = [*[""] * skipped, *map(_text, row)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(value: object) -> str:
    match value:
        case str():
            return value.strip()
        case float() if value.is_integer() and abs(value) < _EXACT:
            return str(int(value))
        case float():
            # With a fourth decimal, the point in 1.234 cannot be taken to group thousands.
            return f"{value}0" if str(value)[-4:-3] == "." else str(value)
        case datetime() | time():
            return value.isoformat()
        case date():
            return datetime.combine(value, time()).isoformat()
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        case _:
            return str(getattr(value, "value", value))  # an error's value is such as #DIV/0!


if __name__ == "__main__":
    sys.exit(main(**json.loads(sys.argv[1])))
