"""Tables with named columns, found under any title rows and converted to the units that the caller wants."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sigplug.errors import InputError
from sigplug.model import Bools, Floats, Ints
from sigplug.tables.text import SEPARATORS, Row, decimal_mark, is_number, read_text, split_rows, to_number
from sigplug.units import convert

_TITLE_ROWS = 100
_UNIT_SPELLINGS = {
    "m": "metre metres meter meters",
    "ft": "foot",
    "s": "second seconds secs",
    "ms": "millisecond milliseconds millisec",
    "us": "microsecond microseconds usec",
    "cuin": "ci cui cuins cubicin cubicinch cubicinches cuinch inch3",
    "l": "litres liters ltr dm3",
    "cm3": "cc ml",
    "psi": "psia",
    "bar": "bars bara",
}
_GAUGE = {"psig": "psi", "barg": "bar"}
_SYNONYMS = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}


@dataclass(frozen=True)
class Column:
    """A column to look for. Case, spaces and punctuation in its heading do not matter, and a unit may follow it."""

    name: str
    unit: str | None = None
    """The unit that its numbers are returned in, and are taken to be in where the file states none."""
    aliases: tuple[str, ...] = ()
    required: bool = True


def plain(text: str) -> str:
    """Lower-case letters and digits alone."""
    return re.sub(r"[^a-z0-9/]", "", text.lower().replace("³", "3").replace("µ", "u").replace("μ", "u"))


def in_unit(values: Floats, unit: str, target: str) -> Floats:
    """`values` in `target`, from a unit spelled as people do. Raises ValueError."""
    unit = plain(unit)
    if unit in _GAUGE:
        return values * convert(1, _GAUGE[unit], target) + convert(1, "atm", target)
    if unit in ("ft3", "cuft"):
        return values * convert(12**3, "cuin", target)
    return values * convert(1, _SYNONYMS.get(unit, unit), target)


def _converts(unit: str, column: Column) -> bool:
    try:
        in_unit(np.zeros(0), unit, column.unit or "")
    except (ValueError, StopIteration):
        return False
    return True


def _match(heading: str, column: Column) -> tuple[int, str] | None:
    """How well the heading fits, lower being better, and the unit that it states."""
    words = [plain(word).strip("/") for word in re.split(r"[\s_(\[,-]+|/(?!s\b)", heading) if plain(word).strip("/")]
    names = [plain(name) for name in (column.name, *column.aliases)]
    for count in range(len(words), 0, -1):
        name, rest = "".join(words[:count]), words[count:]
        if name in names:
            unit = "".join(rest[1:] if rest[:1] == ["in"] and not _converts("".join(rest), column) else rest)
            if not unit or (column.unit and _converts(unit, column)):
                return names.index(name), unit
            if column.unit or heading.rstrip().endswith((")", "]")):
                return len(names), unit  # Kept as a last resort, so that the message can name the strange unit.
    return None


@dataclass(frozen=True)
class Table:
    """The rows under a heading. Columns are asked for by their `Column.name`."""

    path: Path
    rows: Sequence[Row]
    places: dict[str, tuple[int, str, Column]]
    """For each column that was found: its position, the unit that the file states, and what was asked for."""
    mark: str | None
    headings: Sequence[str]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.places

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return [line for line, _ in self.rows]

    def stated_unit(self, name: str) -> str:
        """The unit in the column's heading, or ''."""
        return self.places[name][1]

    def take(self, chosen: Sequence[bool] | Bools) -> Table:
        """The chosen rows."""
        return replace(self, rows=[row for row, keep in zip(self.rows, chosen, strict=True) if keep])

    def text(self, name: str) -> list[str]:
        """The column's cells; all empty if it is absent."""
        place = self.places[name][0] if name in self else None
        return [cells[place] if place is not None and place < len(cells) else "" for _, cells in self.rows]

    def numbers(self, name: str, default: float | None = None) -> Floats:
        """The column in its `Column.unit`. `default` fills empty cells, which are otherwise an error."""
        values = np.empty(len(self))
        for row, cell in enumerate(self.text(name)):
            try:
                values[row] = default if not cell and default is not None else self._number(name, cell)
            except ValueError as error:
                raise self.fault(row, name, f"{error}. Correct it") from None
        return values

    def integers(self, name: str) -> Ints:
        """A column of whole numbers."""
        values = self.numbers(name)
        for row in np.flatnonzero((values != np.rint(values)) | (np.abs(values) > 2**53)).tolist():
            raise self.fault(row, name, f"{values[row]:g} is not a whole number. Correct it")
        return values.astype(np.int64)

    def fault(self, row: int, name: str, message: str) -> InputError:
        """An error that names the file, the line and the column."""
        heading = self.headings[self.places[name][0]] if name in self else name
        return InputError(f"{self.path}, line {self.rows[row][0]}, column '{heading}': {message}.")

    def _number(self, name: str, cell: str) -> float:
        if name not in self:
            raise ValueError("there is no such column")
        _, unit, column = self.places[name]
        with_unit = re.fullmatch(r"(.*?\d)\s*([^\W\d_].*)", cell)
        if column.unit and with_unit and not is_number(cell) and _converts(with_unit[2], column):
            cell, unit = with_unit.groups()
        value = to_number(cell, self.mark)
        return float(in_unit(np.array(value), unit, column.unit)) if unit and column.unit else value


def _places(headings: Sequence[str], columns: Sequence[Column]) -> dict[str, list[tuple[int, str, Column]]]:
    """For each column, the headings that fit it best."""
    found = {}
    for column in columns:
        fits = {place: fit for place, heading in enumerate(headings) if (fit := _match(heading, column))}
        if fits:
            best = min(rank for rank, _ in fits.values())
            found[column.name] = [(place, unit, column) for place, (rank, unit) in fits.items() if rank == best]
    return found


def _find_heading(text: str, columns: Sequence[Column]) -> tuple[str, list[Row]]:
    """The separator, and the rows from the one that names the most columns."""
    best: tuple[tuple[int, int], str, list[Row]] = ((0, 0), ",", [])
    for separator in SEPARATORS:
        rows = split_rows(text, separator)
        for index, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
            found = _places(cells, columns) if len(cells) < 1000 else {}
            distinct = {fits[0][0]: fits[0][2] for fits in found.values()}
            score = (sum(column.required for column in distinct.values()), len(distinct))
            if score > best[0] and (separator != " " or not re.search(r"[,;|]", "".join(cells))):
                best = (score, separator, rows[index:])
    return best[1:]


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """Reads a CSV, tab-separated or blank-separated table. Raises InputError if a required column is absent."""
    separator, rows = _find_heading(read_text(path), columns)
    line, headings = rows[0] if rows else (1, [])
    found = _places(headings, columns)
    if missing := [column.name for column in columns if column.required and column.name not in found]:
        seen = f"Line {line} has {', '.join(filter(None, headings))}" if headings else "No row names any column"
        wanted = ", ".join(column.name + (f" ({column.unit})" if column.unit else "") for column in columns)
        raise InputError(f"{path} has no column for {', '.join(missing)}. {seen}. Head the columns: {wanted}.")
    for name, fits in found.items():
        if len(fits) > 1:
            names = " and ".join(f"'{headings[place]}'" for place, _, _ in fits)
            raise InputError(f"{path}, line {line}: {names} could each be the {name}. Rename or remove one.")
    body = [row for row in rows[1:] if row[1] != headings and not _is_remark(row[1])]
    places = {name: fits[0] for name, fits in found.items()}
    if body and (with_units := _units_row(body[0][1], places)):
        places, body = with_units, body[1:]
    _check(path, line, headings, places, body)
    numeric = (cells[place] for _, cells in body for place, _, _ in places.values() if place < len(cells))
    return Table(Path(path), body, places, decimal_mark(numeric, separator), headings)


def _is_remark(cells: Sequence[str]) -> bool:
    return cells[0].startswith(("#", "//")) or all(re.fullmatch(r"[-=_:+ ]*", cell) for cell in cells)


def _units_row(
    cells: Sequence[str], places: dict[str, tuple[int, str, Column]]
) -> dict[str, tuple[int, str, Column]] | None:
    """The columns with the units from a row under the heading, if that is what `cells` is."""
    stated = {name: cells[place] for name, (place, _, column) in places.items() if column.unit and place < len(cells)}
    if any(map(is_number, cells)) or not any(_converts(unit, places[name][2]) for name, unit in stated.items()):
        return None
    return {
        name: (place, plain(stated.get(name, "")) or unit, column) for name, (place, unit, column) in places.items()
    }


def _check(
    path: Path, line: int, headings: Sequence[str], places: dict[str, tuple[int, str, Column]], body: Sequence[Row]
) -> None:
    for place, unit, column in places.values():
        if unit and column.unit and not _converts(unit, column):
            raise InputError(
                f"{path}, line {line}, column '{headings[place]}': '{unit}' is not a unit that converts to "
                f"{column.unit}. Head it '{column.name} ({column.unit})', or with the unit that it is in."
            )
    for number, cells in body:
        if any(map(is_number, cells[len(headings) :])):
            raise InputError(
                f"{path}, line {number} has {len(cells)} cells under {len(headings)} headings. "
                "If its numbers have decimal commas, save the table with semicolons between the cells."
            )
