"""The one place that turns a user's file into text and numbers, however it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import re
import stat
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import JCouplingError

MOST_BYTES = 2_000_000_000  # 200 ports at 1001 frequencies, with 15 digits, are 1.8 GB

_MASK = "\ue000"  # a private-use character, since Python 3.10's csv refuses NUL
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LOOKALIKES = {
    "\r\n": "\n",
    "\r": "\n",
    "\ufeff": "",
    "\u200b": "",
    "\x1a": "",
    "\u2212": "-",
    "\xa0": " ",
    "\u202f": " ",
}
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def read_text(path: Path) -> str:
    """The text, with \\n for every line end. Bytes that are not Unicode are taken as Windows-1252."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise JCouplingError("it is not an ordinary file. Save the data to a file, and give its path.")
        if status.st_size > MOST_BYTES:
            raise JCouplingError(
                f"its size of {status.st_size / 1e9:.1f} GB is over the limit of {MOST_BYTES / 1e9:g} GB. "
                "Export fewer frequencies: a few per mode are enough."
            )
        with open(path, "rb") as stream:
            encoding = _wide_encoding(stream.read(4096))
            stream.seek(0)
            raw = stream.read()
    except OSError as error:
        raise JCouplingError(f"{(error.strerror or str(error)).lower()}. Check the path.") from None
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise JCouplingError("it is truncated in the middle of a character. Export it again.") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    text = text.rstrip("\0")
    if not text or text.isspace():
        raise JCouplingError("it is empty. Export it again.")
    return text


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if 0 in start.rstrip(b"\0") or start.startswith((b"PK\3\4", b"\x1f\x8b", b"\x80")) or (start and not any(start)):
        raise JCouplingError("it is not a text file. Unpack it if it is compressed, or export Touchstone or CSV.")
    return None


def read_table(text: str, header: re.Pattern[str]) -> tuple[list[str], np.ndarray, list[list[str]]]:
    """The first row that matches `header`, and the line numbers and cells of the rows below it."""
    lines = text.split("\n")
    start = next(k for k, line in enumerate(lines) if header.search(line))
    # A name such as Z(a,b) may hold the delimiter, and is not always quoted.
    masked = re.sub(r"\([^\t;\"]*?\)", lambda match: match[0].replace(",", _MASK), lines[start])
    unquoted = re.sub(r'"[^"]*"', "", masked)
    delimiter = next((each for each in "\t;,|" if each in unquoted), None)
    if delimiter is None:
        names = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+(?: ?\[[^\]]*\])?)', masked)]
        rows = [line.split() for line in lines[start + 1 :]]
    else:
        names = split_rows([masked], delimiter)[0]
        rows = split_rows(lines[start + 1 :], delimiter)
    names = [" ".join(name.replace(_MASK, ",").split()) for name in names]
    while not names[-1]:
        names.pop()
    kept = []
    for k, row in enumerate(rows):
        is_comment = bool(row) and row[0].startswith(("#", "!")) and len(row) < len(names)  # unlike #DIV/0!
        if not any(row) or is_comment or lines[start + 1 + k] == lines[start]:
            continue
        if len(row) < len(names) or any(row[len(names) :]):
            raise JCouplingError(
                f"line {start + 2 + k} has {len(row)} cells where the header has {len(names)}. "
                "The file is truncated or was edited: export it again."
            )
        kept.append(k)
    if not kept:
        raise JCouplingError("it has a header and no data, so it is empty or truncated. Export it again.")
    check_last_number(text, [rows[k][len(names) - 1] for k in kept])
    return names, np.add(kept, start + 2), [rows[k][: len(names)] for k in kept]


def split_rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    try:
        return [
            [
                cell.strip()
                for cell in next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True), [])
            ]
            for line in lines
        ]
    except csv.Error as error:
        raise JCouplingError(f"it is not a table ({error}). Export it again.") from None


def check_last_number(text: str, last_column: Sequence[str]) -> None:
    """A file cut inside its last number still parses. The rows above show how long that number should be."""
    *above, last = last_column
    if not above or not last or not text.endswith(last):
        return
    exponents = [re.search(r"[eE][-+]?(\d+)$", each) for each in last_column]
    widths = [len(match[1]) if match else 0 for match in exponents]
    if len(last) < min(map(len, above)) - 2 or (widths[-1] < min(widths[:-1]) and len(last) < min(map(len, above))):
        raise JCouplingError(
            f"it looks truncated: its last number, {last}, is shorter than those above it. "
            "Export it again, or end the line if that number is whole."
        )


def read_numbers(rows: Sequence[Sequence[str]], lines: Sequence[int] | np.ndarray) -> np.ndarray:
    """Cells as floats, NaN where blank. The cells together show whether the comma or the point is the decimal mark."""
    try:
        return np.array(rows, dtype=float)
    except ValueError:
        pass
    cells = [[re.sub(r"(?<=\d)[ '](?=\d{3})", "", cell) for cell in row] for row in rows]
    flat = [cell for row in cells for cell in row]
    decimal = [mark for mark in ".," if any(mark in cell and not _GROUPED[mark].fullmatch(cell) for cell in flat)]
    if len(decimal) == 2 and len(cells[0]) > 1:  # a spreadsheet converts only the columns that it takes for numbers
        return np.hstack([read_numbers([[row[k]] for row in rows], lines) for k in range(len(cells[0]))])
    mark = decimal[0] if decimal else "." if any("." in cell for cell in flat) else ","
    grouping = "," if mark == "." else "."
    numbers = np.full((len(cells), len(cells[0])), np.nan)
    for k, row in enumerate(cells):
        for column, cell in enumerate(row):
            try:
                bare = cell.replace(grouping, "") if _GROUPED[grouping].fullmatch(cell) else cell
                numbers[k, column] = float(bare.replace(mark, ".")) if cell else np.nan
            except ValueError:
                raise not_a_number(lines[k], rows[k][column]) from None
    return numbers


def not_a_number(line: int, cell: str) -> JCouplingError:
    return JCouplingError(
        f"line {line} has {cell[:40]!r} where a number belongs. The file is truncated or was edited: export it again."
    )
