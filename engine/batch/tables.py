"""Tables that are made a row at a time, and their two forms: CSV and a workbook."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from beatsift.engine.errors import WriteError
from beatsift.engine.result import Row, plain
from beatsift.engine.text import printable
from beatsift.engine.writers.cells import as_text

Cells: TypeAlias = Sequence[bool | int | float | str | None]
MOST_SHEET_ROWS = 2**20 - 1


@dataclass(frozen=True)
class Table:
    """`rows` starts again with each call. An empty cell is None, never NaN."""

    name: str
    columns: Sequence[str]
    rows: Callable[[], Iterable[Cells]]

    @classmethod
    def of(cls, name: str, columns: Sequence[str], rows: Callable[[], Iterable[Row]]) -> "Table":
        """From rows by column name, which may leave columns out."""
        return cls(name, columns, lambda: ([plain(row.get(it)) for it in columns] for row in rows()))


def write_csv(table: Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.columns)
        writer.writerows(
            [
                as_text(printable(it)) if type(it) is str else int(it) if type(it) is bool else it
                for it in cells
            ]
            for cells in table.rows()
        )


def write_workbook(tables: Iterable[Table], path: Path) -> None:
    import xlsxwriter

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
            bold = book.add_format({"bold": True})
            for table in tables:
                _fill(book.add_worksheet(table.name), table, bold)
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise WriteError(f"{path.parent}: the workbook cannot be written: {error}") from error


def _fill(sheet: Any, table: Table, bold: object) -> None:
    """Each cell is written by its type, so that no text is taken for a formula or a link."""
    sheet.freeze_panes(1, 1)
    for column, title in enumerate(table.columns):
        sheet.set_column(column, column, max(len(title) + 2, 12 if column else 32))
        sheet.write_string(0, column, title, bold)
    for row, cells in enumerate(table.rows(), 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                # XlsxWriter passes text within <r> and </r> into the file as XML.
                sheet.write_string(row, column, printable(cell) + " " * cell.endswith("</r>"))
            elif isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif cell is not None:
                sheet.write_number(row, column, cell)
