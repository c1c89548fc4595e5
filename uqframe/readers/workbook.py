"""The sheets of an xlsx workbook as tables."""

import io
import warnings
import zipfile
from typing import Any

from uqframe.model.errors import InputError
from uqframe.model.measurements import MAX_CELLS, Table
from uqframe.readers.trees import cell_text

MAX_UNPACKED_BYTES = 100 * 10**6
_MOST_ROWS = 2**20


def parse_workbook(raw: bytes) -> dict[str, Table]:
    """Every sheet by name. A formula gives its stored result, or else its text, which readers refuse."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
            )
        sheets = _sheets(raw, results=False)
        if any(cell[:1] == "=" for rows in sheets.values() for row in rows.values() for cell in row):
            _fill_in_results(sheets, _sheets(raw, results=True))
    except InputError:
        raise
    except Exception as error:  # openpyxl reports a damaged file with errors of almost any type.
        raise InputError(
            f"The file is a zip archive but no readable xlsx workbook ({type(error).__name__}). "
            "Is it cut off, or of another kind? Save it as xlsx or CSV."
        ) from None
    return {name: Table(list(rows.values()), list(rows)) for name, rows in sheets.items()}


def _sheets(raw: bytes, results: bool) -> dict[str, dict[int, list[str]]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, which do not matter here.
        workbook = openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=results, keep_links=False
        )
        sheets, cells = dict[str, dict[int, list[str]]](), 0
        for sheet in workbook.worksheets:
            # Some programs state a wrong size, and openpyxl would then drop rows.
            sheet.reset_dimensions()
            rows = sheets[sheet.title] = {}
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(values) + 1
                if cells > MAX_CELLS or number > _MOST_ROWS:
                    raise InputError(f"The workbook spans more than the limit of {MAX_CELLS:,} cells.")
                if any(row := [_text(value) for value in values]):
                    rows[number] = row
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "={array formula}" if type(value).__name__.endswith("Formula") else cell_text(value)


def _fill_in_results(
    sheets: dict[str, dict[int, list[str]]], results: dict[str, dict[int, list[str]]]
) -> None:
    for name, rows in sheets.items():
        for number, row in rows.items():
            for column, result in enumerate(results[name].get(number, ())):
                row[column] = result or row[column]
