"""From a CSV file or a DataFrame to rows of cells, a block at a time so that memory stays flat."""

import csv
import itertools
import os
import re
import reprlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from smallcell_env.network.files.columns import (
    OPENCELLID_HEADER,
    OPENCELLID_RADIOS,
    Schema,
    plain_name,
)
from smallcell_env.network.files.numbers import decimal_mark
from smallcell_env.network.files.read_options import ReadOptions
from smallcell_env.network.files.rows import Rows, rival_columns, tell, trim
from smallcell_env.network.files.text import lines_of, open_text

BLOCK_ROWS = 5000
MAX_TITLE_LINES = 100
SEPARATORS = ",;\t|"
_LABELS = ("name", "id", "type", "operator")


def read_rows(setting: str, source: Any, schema: Schema, options: ReadOptions) -> Iterator[Rows]:
    """At least one block of rows, which may be empty."""
    if isinstance(source, str | os.PathLike):
        return _file_rows(Path(source).expanduser(), schema, options)
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        shown = " ".join(reprlib.repr(source).split())
        raise ValueError(f"{setting}={shown} must be the path of a CSV file, or a DataFrame")
    return _frame_rows(f"the {setting} DataFrame", source, schema)


def _frame_rows(source: str, frame: Any, schema: Schema) -> Iterator[Rows]:
    """Cells go through text, which loses nothing, so that one set of rules serves both sources."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = [str(name) for name in frame.columns]
    if schema.needed_in(header) is None:
        raise _no_header(source, schema, ", ".join(header))
    places = _places(source, header, schema)
    titles = {column: header[place] for column, place in places.items()}
    for start in range(0, len(frame) or 1, BLOCK_ROWS):
        block = frame.iloc[start : start + BLOCK_ROWS]
        filled = ~(block.isna() | block.isin([""])).all(axis=1).to_numpy()
        cells = {column: _as_cells(block.iloc[filled, place]) for column, place in places.items()}
        yield Rows(source, titles, ".", start + np.flatnonzero(filled), cells)


def _as_cells(series: Any) -> Sequence[str]:
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return ["" if is_missing else str(value) for value, is_missing in pairs]


def _file_rows(path: Path, schema: Schema, options: ReadOptions) -> Iterator[Rows]:
    with open_text(path, options.encoding) as stream:
        lines = lines_of(stream, path)
        top = list(itertools.islice(lines, MAX_TITLE_LINES))
        n_above, separator, header = _find_header(path, top, schema)
        places = _places(str(path), header, schema)
        titles = {column: header[place] for column, place in places.items()}
        body = _Body(str(path), itertools.chain(top[n_above:], lines), n_above, separator, header)
        key_place = next(places[b] for a, b in schema.needs_one_of if {a, b} <= places.keys())
        decimal: str | None = options.decimal
        for n_block in itertools.count():
            row_numbers, records = body.next_block(key_place)
            cells: dict[str, Sequence[str]] = {
                column: [record[place] for record in records] for column, place in places.items()
            }
            if n_block == 0 and decimal is None:
                sample = (trim(c) for name in cells if name not in _LABELS for c in cells[name])
                decimal = decimal_mark(sample, separator)
            yield Rows(str(path), titles, decimal, np.array(row_numbers, np.int64), cells)
            if len(records) < BLOCK_ROWS:
                break
        if body.n_short:
            news = f"{body.n_short:,} rows end early (first: row {body.first_short})"
            tell(str(path), f"{news}; their missing cells were taken as empty")


class _Body:
    """The rows below the header. pandas would pad, shift or swallow bad ones without a word."""

    def __init__(
        self, source: str, lines: Iterator[str], n_above: int, separator: str, header: list[str]
    ) -> None:
        self._source, self._separator, self._row = source, separator, n_above
        self._reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        self._width = len(header)
        self._named_width = max(place for place, name in enumerate(header) if name) + 1
        self.n_short = self.first_short = 0

    def next_block(self, key_place: int) -> tuple[list[int], list[list[str]]]:
        """Row numbers and records. `key_place` is a column in which every row has a number."""
        row_numbers, records = [], []
        reader, last_line = self._reader, self._reader.line_num
        try:
            for record in reader:
                self._row += 1
                if reader.line_num > last_line + 1:
                    self._check_quotes(record, key_place)
                last_line = reader.line_num
                is_usual = len(record) == self._width and record[key_place][-1:].isdigit()
                if is_usual or self._fit_to_header(record):
                    row_numbers.append(self._row)
                    records.append(record)
                    if len(records) == BLOCK_ROWS:
                        break
        except csv.Error as error:
            cause = f"a quote may be left open ({error})"
            raise ValueError(f"{self._source}, row {self._row + 1}: {cause}") from None
        return row_numbers, records

    def _fit_to_header(self, record: list[str]) -> bool:
        """Pad a short record. Returns whether it holds anything."""
        if not trim("".join(record)):
            return False
        if trim("".join(record[self._width :])):
            raise ValueError(
                f"{self._source}, row {self._row}: it has {len(record)} cells and the header has "
                f"{self._width}; a cell that contains {self._separator!r} needs quotes"
            )
        if len(record) < self._named_width:
            self.n_short, self.first_short = self.n_short + 1, self.first_short or self._row
        record += [""] * (self._width - len(record))
        return True

    def _check_quotes(self, record: list[str], key_place: int) -> None:
        """A cell may span lines, but not lines that are rows in their own right."""
        for line in (line for cell in record for line in cell.splitlines()[1:]):
            parts = line.split(self._separator)
            if len(parts) > max(key_place, 1) and re.fullmatch(r'[-+\d.,%" ]+', parts[key_place]):
                cause = "a quote is left open, and would swallow the rows below"
                raise ValueError(f"{self._source}, row {self._row}: {cause}")


def _find_header(path: Path, top: list[str], schema: Schema) -> tuple[int, str, list[str]]:
    """The number of lines above the data, the separator, and the columns' names."""
    opencellid = OPENCELLID_HEADER.split(",")
    splits = [
        (n_above, separator, _split(line, separator))
        for n_above, line in enumerate(top)
        for separator in SEPARATORS
    ]
    for n_above, separator, cells in splits:
        if schema.needed_in(cells):
            _check_title(path, top[:n_above], separator, dict(schema.match(cells)), len(cells))
            return n_above + 1, separator, cells
        is_cell = len(cells) >= len(opencellid) and cells[0].upper() in OPENCELLID_RADIOS
        if is_cell and "radio" in schema.names:
            _check_title(path, top[:n_above], separator, {"lat": 7, "lon": 6}, len(cells))
            return n_above, separator, opencellid + [""] * (len(cells) - len(opencellid))
    first_line = next(filter(None, map(trim, top)), None)
    if first_line is None:
        raise ValueError(f"{path}: it is empty")
    raise _no_header(str(path), schema, first_line)


def _check_title(
    path: Path, title: list[str], separator: str, places: dict[str, int], width: int
) -> None:
    """Sorting a sheet can move its header down, and the rows above it are no title."""
    for row, line in enumerate(title, start=1):
        cells = _split(line, separator)
        known = [cells[place] for place in places.values() if place < len(cells)]
        if len(cells) >= width and sum(bool(re.fullmatch(r"[-+\d.,:]+", c)) for c in known) >= 2:
            raise ValueError(f"{path}, row {row}: it holds data but is above the table's start")


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([trim(line) and line], delimiter=separator, skipinitialspace=True))
    return [trim(cell) for cell in cells]


def _places(source: str, header: list[str], schema: Schema) -> dict[str, int]:
    places: dict[str, int] = {}
    for column, place in schema.match(header):
        if places.setdefault(column, place) != place and column not in _LABELS:
            raise rival_columns(source, header[places[column]], header[place])
    for place, name in enumerate(header):
        if place not in places.values() and re.search(schema.near_miss, plain_name(name)):
            tell(source, f"column {name!r} was not read; docs/your-data.md lists the known names")
    return places


def _no_header(source: str, schema: Schema, start: str) -> ValueError:
    return ValueError(
        f"{source}: it needs columns named {schema.needs_in_words}, but starts {start[:100]!r}"
    )
