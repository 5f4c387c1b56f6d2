"""Text files and workbooks as rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from ucna_lab.files.measurements.limits import check_bytes, check_cells
from ucna_lab.files.measurements.notation import is_number
from ucna_lab.files.text import decode_text
from ucna_lab.solvers.errors import InputError, quoted

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

SAMPLE_ROWS = 500
_SLACK_LINES = 1000
_SHEET_ROWS, _SHEET_PLACES = 2**20, 2 * 10**7
_COMMENT = re.compile(r"""\s*"?(#(?!N/A|DIV|VALUE|NUM|REF)|//|%)""")
_QUOTED = re.compile(r'"[^"]*"')
_LONE_NUMBER = re.compile(r"\s*[+−-]?\d+(,\d+)?([eE][+-]?\d+)?\s*")


@dataclass
class Rows:
    """`rows` holds no blank line. `mark` is the decimal mark, where the form itself implies one."""

    rows: Iterator[Row]
    mark: str | None = None
    trusts_points: bool = True
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""


def is_comment(cell: str) -> bool:
    return bool(_COMMENT.match(cell))


def _lines(text: str) -> Iterator[str]:
    """Like `splitlines`, without holding millions of strings at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield from (line + "\n" for line in text[start:end].removesuffix("\n").split("\n"))
        start = end


def _is_one_column(lines: list[str], body: list[str], mark: str | None) -> bool:
    """For lines like `12,5`, which are one number or two."""
    if not all(map(is_number, body)):
        return False
    if body and (above := lines[: lines.index(body[0])]):
        return "," not in _QUOTED.sub("", above[-1])
    if mark or not all(map(_LONE_NUMBER.fullmatch, body)):
        return mark == "," or not all("," in line for line in body)
    if any("," not in line or re.search(r",0\d|[eE]", line) for line in body):
        return True
    raise InputError(
        f"{quoted(body[0].strip())} could be one decimal number or two columns. Say whether the "
        "decimal mark is a point or a comma, or add a header.",
        "decimal",
    )


def _separator(lines: list[str], mark: str | None) -> str | None:
    """What divides the cells: a character, " " for any white space, or None for a single column."""
    body = [line for line in lines if any(map(is_number, re.split(r'[\s,;|"]+', line)))]
    plain = [line for line in body if not re.search(r"[^\W\deE]", line)]
    body = plain if 2 * len(plain) >= len(body) else body
    bare = [_QUOTED.sub("", line).strip(" \n") for line in body]

    def is_common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare)

    for character in "\t;|":
        if is_common(re.escape(character)):
            return character
    header = lines[: lines.index(body[0])][-1:] if body else []
    if is_common(r"[^,\s] +[^,\s]") and not is_common(", |[^\\W\\d],|,[^\\W\\d]"):
        is_one_number = all(map(is_number, body)) and not (header and len(header[0].split()) > 1)
        is_grouped = is_one_number and not all(" " in line for line in bare)
        if not is_grouped and not is_common(r"\d[-/.]\d+[-/.]\d.*,"):
            return " "
    if any("," in line for line in bare):
        return None if _is_one_column(lines, body, mark) else ","
    return None


def text_rows(data: bytes, mark: str | None) -> Rows:
    text = decode_text(data)
    check_cells(text.count("\n") - text.count("\n\n") - _SLACK_LINES)
    head = (line for line in _lines(text) if line.strip() and not is_comment(line))
    sample = [line[:10_000] for line in islice(head, SAMPLE_ROWS)]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0], re.IGNORECASE) if sample else None
    separator = declared[1] if declared else _separator(sample, mark)

    def rows() -> Iterator[Row]:
        lines = ("\n" if is_comment(line) and '"' in line else line for line in _lines(text))
        if separator == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(
            lines, delimiter=separator or "\x1f", skipinitialspace=True, strict=False
        )
        try:
            for cells in reader:
                if len(cells) < 50 and sum(cell.count("\n") for cell in cells) > 3:
                    raise csv.Error
                if "".join(cells).strip():
                    yield reader.line_num, cells
        except csv.Error:
            raise InputError(
                f"Line {reader.line_num} or before: a quotation mark is not closed."
            ) from None

    return Rows(rows(), mark, trusts_points=separator != ";")


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value!r}" if "e" in repr(value) else f"{value!r}e0"  # Never a thousands group.
    return "" if value is None else str(value)


def workbook_rows(data: bytes, mark: str | None, sheet: str | None) -> Rows:
    """The named sheet, or the first that has numbers. Formulas give their saved values."""
    import openpyxl  # Only here, to keep it out of the web workers' memory.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_bytes(unpacked, "Unpacked, the workbook is")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:
        raise InputError("This is not a readable xlsx workbook. Save it as xlsx or CSV.") from None

    def rows(name: str) -> Iterator[Row]:
        book[name].reset_dimensions()  # The size that a sheet declares is often wrong.
        places = 0
        try:
            for number, values in enumerate(book[name].iter_rows(values_only=True), 1):
                places += len(values)
                if number > _SHEET_ROWS or places > _SHEET_PLACES:
                    raise InputError("The sheet spans more rows or columns than can be read.")
                if values.count(None) < len(values):
                    yield number, [_cell_text(value) for value in values]
        except InputError:
            raise
        except Exception:
            raise InputError(f"The sheet {quoted(name)} is damaged.") from None

    def has_numbers(name: str) -> bool:
        return sum(any(map(is_number, cells)) for _, cells in islice(rows(name), 50)) > 2

    names = [page.title for page in book.worksheets[:100] if has_numbers(page.title)]
    chosen = [name for name in names if sheet is None or name.lower() == sheet.strip().lower()]
    if not chosen:
        listed = f"The sheets with numbers are: {', '.join(names)}." if names else ""
        raise InputError(f"There is no {'such ' * bool(sheet)}sheet with numbers. {listed}".strip())
    return Rows(rows(chosen[0]), mark, sheets=names, sheet=chosen[0])
