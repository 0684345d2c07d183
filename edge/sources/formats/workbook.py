"""An Excel workbook (.xlsx), through calamine. Its sheet of samples is read as a table."""

import io
import logging
import re
import zipfile
from datetime import date
from typing import Any

import python_calamine

from edge.errors import InputError
from edge.sources.channels import Channel
from edge.sources.formats.unpacked import Input, Unpacked, encoded, read_whole
from edge.sources.text import quoted

log = logging.getLogger(__name__)

MAX_BYTES = 200 << 20  # unpacked
MAX_CELLS = 10_000_000  # in all sheets, from A1 to each one's last row and column: calamine holds the empty ones too
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]{0,80} )?r="([A-Z]{1,3})(\d{1,7})"[^>/]{0,200}>')
_MIN_SAMPLES = 100


def sheet_as_text(name: str, stream: Input) -> Unpacked:
    data = read_whole(stream, MAX_BYTES)
    try:
        if data is None or not _is_small(name, data):
            raise InputError(
                f"{name} unpacks to more than {MAX_BYTES >> 20} MB or {MAX_CELLS:,} cells: "
                "save the sheet as CSV, which may be of any length"
            )
        with python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            shown = [each for each in book.sheets_metadata if each.visible == python_calamine.SheetVisibleEnum.Visible]
            sheet = _chosen(name, [book.get_sheet_by_name(each.name, load_merged_cells=False) for each in shown])
    except InputError:
        raise
    except Exception as error:  # zipfile and calamine raise many kinds
        raise InputError(f"{name} is a damaged workbook ({quoted(str(error), 80)}): copy or save it again") from None
    padding = "\t" * (sheet.width >= _MIN_SAMPLES)  # of the lines above a row of samples
    lines = ("\t".join(map(_text, row)).rstrip(padding) for row in sheet.iter_rows(preserve_errors=True))
    return Unpacked(encoded(lines), stream)


def _is_small(name: str, data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is a ZIP archive, or a spreadsheet but no .xlsx: unpack it, or save it as CSV")
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            return False
        cells = 0
        for part in archive.infolist():
            rows, columns = 0, {b"A"}
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                rows = max(rows, int(cell[2]))
                columns.add(cell[1])
            last = max(columns, key=lambda letters: (len(letters), letters))
            cells += rows * sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(last)))
    return cells <= MAX_CELLS


def _chosen(name: str, sheets: list[Any]) -> Any:
    """Of those that could hold a signal, one that is named for the ECG, or else the largest."""
    sheets = [sheet for sheet in sheets if sheet.height and not Channel(sheet.name).is_pulsatile]
    if not sheets:
        raise InputError(f"{name} has no sheet that could hold an ECG: export it again with the samples")
    long = [sheet for sheet in sheets if max(sheet.height, sheet.width) >= _MIN_SAMPLES]
    sheet = max(long or sheets, key=lambda sheet: (Channel(sheet.name).is_ecg, sheet.height * sheet.width))
    if len(long) > 1:
        log.warning("%s: using the sheet %s; for another, save it as a file of its own", name, quoted(sheet.name))
    return sheet


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if type(cell) is date:  # as calamine gives a time at midnight
        return f"{cell} 00:00:00"
    return "#N/A" if isinstance(cell, python_calamine.CellError) else " ".join(str(cell).split())
