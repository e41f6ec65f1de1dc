"""Columns by name."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

Array = NDArray[Any]

# These are text even where every cell is empty or a number.
TEXT_COLUMNS = {"status", "verdict", "reason", "point", "name", "parameter", "file"}
COUNT_COLUMNS = {"run", "branch", "elements", "line"}


class Table(Mapping[str, Array]):
    """Columns of one length, each a NumPy array. A missing number is NaN."""

    def __init__(self, columns: Mapping[str, Array] | str) -> None:
        # CSV stays text until it is asked for, since a sweep's series are long.
        self._columns = columns

    def _parsed(self) -> Mapping[str, Array]:
        if isinstance(self._columns, str):
            self._columns = _read_csv(self._columns)
        return self._columns

    def __getitem__(self, name: str) -> Array:
        if name not in self._parsed():
            raise KeyError(f"there is no `{name}`; the columns are {', '.join(self)}")
        return self._parsed()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parsed())

    def __len__(self) -> int:
        return len(self._parsed())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self)}>"

    # A mapping would compare arrays, which have no one truth value.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def to_pandas(self) -> "pandas.DataFrame":
        """The columns as a data frame. This needs pandas."""
        import pandas

        return pandas.DataFrame(dict(self))


def _column(name: str, cells: list[str]) -> Array:
    try:
        numbers = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return np.array(cells, dtype=object)
    if name in TEXT_COLUMNS and np.isnan(numbers).all():
        return np.array(cells, dtype=object)
    is_count = name in COUNT_COLUMNS and all(cell.isdigit() for cell in cells)
    return numbers.astype(np.int64) if is_count else numbers


def _read_csv(text: str) -> dict[str, Array]:
    header, *rows = list(csv.reader(io.StringIO(text))) or [[]]
    columns: dict[str, Array] = {}
    for index, name in enumerate(header):
        cells = [row[index] for row in rows]
        # An equilibrium may be called `2`, and a unit `1`.
        is_label = (index, name) == (0, "name") or (
            name == "unit" and header[0] == "parameter"
        )
        column = np.array(cells, dtype=object) if is_label else _column(name, cells)
        # A field may have the name of one of the table's own columns.
        while name in columns:
            name += "_"
        columns[name] = column
    return columns


def from_buffers(buffers: list[tuple[str, bytearray]]) -> dict[str, Array]:
    return {name: np.frombuffer(buffer, dtype=np.float64) for name, buffer in buffers}


def _cell(value: object) -> str:
    is_missing = value is None or str(value) in ("nan", "<NA>", "NaT")
    return "" if is_missing else str(value)


def as_csv(frame: Any) -> str:
    """A data frame, a structured array or a mapping of columns, as CSV."""
    if getattr(getattr(frame, "index", None), "names", [None]) != [None]:
        frame = frame.reset_index()
    names = getattr(getattr(frame, "dtype", None), "names", None) or list(
        getattr(frame, "columns", frame)
    )
    columns = [[_cell(value) for value in frame[name]] for name in names]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()
