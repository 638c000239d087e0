"""The rows of a file or a DataFrame, a block at a time so that memory stays flat."""

import os
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from smallcell_env.readers.formats.columns import Schema
from smallcell_env.readers.formats.containers import Table, open_tables
from smallcell_env.readers.formats.csv_rows import table_rows, top_of
from smallcell_env.readers.formats.header import find_header
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.readers.formats.rows import Rows, join, listing

MAX_LISTED_TABLES = 20
NO_TABLES = (".txt", ".md", ".pdf", ".xml", ".cpg", ".dbf", ".prj", ".shx", ".qmd")


class Reading(NamedTuple):
    """A note of one table that was read: its setting, source, row count and column titles."""

    setting: str
    source: str
    n_rows: int
    titles: dict[str, str]  # by column, as the user wrote them


_LOGS: ContextVar[tuple[list[Reading], ...]] = ContextVar("logs", default=())


@contextmanager
def readings() -> Iterator[list[Reading]]:
    """A context manager whose list gains a `Reading` for each table read within it."""
    log: list[Reading] = []
    token = _LOGS.set((*_LOGS.get(), log))
    try:
        yield log
    finally:
        _LOGS.reset(token)


def read_blocks(source: Any, schema: Schema, options: ReadOptions) -> Iterator[Rows]:
    """At least one block, which may be empty."""
    n_rows = 0
    for rows in _blocks(source, schema.forms(options.columns), options):
        n_rows += len(rows)
        yield rows
    for log in _LOGS.get():
        log.append(Reading(schema.setting, rows.source, n_rows, rows.titles))


def read_whole(source: Any, schema: Schema, options: ReadOptions, max_rows: int) -> Rows:
    blocks, n_rows = [], 0
    for rows in read_blocks(source, schema, options):
        blocks.append(rows)
        n_rows += len(rows)
        if n_rows > max_rows:
            raise ValueError(f"{rows.source}: it is over the limit of {max_rows:,} rows")
    return join(blocks)


def _blocks(source: Any, forms: Sequence[Schema], options: ReadOptions) -> Iterator[Rows]:
    if isinstance(source, str | os.PathLike):
        path, name = _file_and_table(Path(source).expanduser())
        with open_tables(path, options.encoding) as tables:
            table = _choose(path, tables, name, forms)
            with closing(table.lines()) as lines:
                yield from table_rows(table.source, lines, forms, options)
        return
    import pandas as pd  # slow to load, and of no use for files

    from smallcell_env.readers.formats.frame_rows import frame_rows

    if not isinstance(source, pd.DataFrame):
        shown = " ".join(reprlib.repr(source).split())
        raise ValueError(f"{forms[0].setting}={shown} must be the path of a file, or a DataFrame")
    yield from frame_rows(source, forms, options)


def _file_and_table(path: Path) -> tuple[Path, str]:
    """FILE#TABLE picks a sheet of a workbook, or a member of an archive."""
    text = str(path)
    for end in (len(text), *(place for place, one in enumerate(text) if one == "#")):
        if os.path.isfile(text[:end]):  # noqa: PTH113 (it never raises)
            return Path(text[:end]), text[end + 1 :].replace("\\", "/")
    return path, ""


def _choose(path: Path, tables: list[Table], name: str, forms: Sequence[Schema]) -> Table:
    named = [table for table in tables if not name or table.name == name]
    if len(named) == 1:
        return named[0]
    faults = {table: _fault(table, forms) for table in named}
    fitting = [table for table in named if not faults[table]]
    if len(fitting) == 1:
        return fitting[0]
    names = listing([table.name for table in fitting or tables], MAX_LISTED_TABLES)
    if fitting:
        raise ValueError(
            f"{path}: it has several tables, {names}: say which, as in {fitting[0].source}"
        )
    if name:
        others = "" if names == "''" else f", but {names}"
        raise ValueError(f"{path}: it has no table {name!r}{others}")
    likeliest = min(named, key=lambda one: one.name.lower().endswith(NO_TABLES), default=None)
    cause = f"; {faults[likeliest]}" if likeliest else ""
    raise ValueError(f"{path}: none of its tables ({names}) holds {forms[0].setting}{cause}")


def _fault(table: Table, forms: Sequence[Schema]) -> str:
    try:
        with closing(table.lines()) as lines:
            find_header(table.source, top_of(lines), forms)
    except ValueError as error:
        return str(error)
    return ""
