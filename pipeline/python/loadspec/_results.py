"""What the commands return."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ._errors import UsageError


class Table(dict[str, pa.ChunkedArray]):
    """Arrow columns by name. `pandas.DataFrame`, `polars.DataFrame` and `pyarrow.table` take it."""

    def __repr__(self) -> str:
        return repr(pa.table(self))


class Result(dict[str, Any]):
    """The object that the command prints with `--json`."""

    _store: Path | None = None

    def table(self, name: str) -> Table:
        """A list of the result as a table, or after a count, a table of the store.

        A list within each row of another, such as the `bins` of the `spectra`, becomes one table
        that also has the text columns of the outer rows.
        """
        lists, stored = self._lists(), self._stored()
        if name in stored:
            table = pq.read_table(stored[name], partitioning=None)
        elif name in lists:
            table = pa.Table.from_pylist(lists[name])
        else:
            known = ", ".join(sorted({*lists, *stored}))
            raise UsageError(f"there is no table {name!r}; this result has: {known}")
        return Table(zip(table.column_names, table.columns, strict=True))

    def _stored(self) -> dict[str, Path]:
        parts = self._store.glob("*/part-*.parquet") if self._store else ()
        return {part.parent.name: part.parent for part in parts}

    def _lists(self) -> dict[str, list[dict[str, Any]]]:
        lists: dict[str, list[dict[str, Any]]] = {}
        for name, rows in _rows_by_name(self).items():
            # Added to the rows of their parts, totals would count everything twice.
            prefix = "total_" if name == "totals" else ""
            lists[name] = rows
            labels = {key: None for row in rows for key in row if isinstance(row[key], str)}
            for row in rows:
                outer = {key: row.get(key) for key in labels}
                for inner, members in _rows_by_name(row).items():
                    lists.setdefault(prefix + inner, []).extend(outer | own for own in members)
        return lists


def _rows_by_name(record: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The lists of objects in `record`, and in the objects that it holds."""
    found: dict[str, list[dict[str, Any]]] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            found |= {f"{name}.{inner}": rows for inner, rows in _rows_by_name(value).items()}
        elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
            found[name] = value
    return found
