"""What the commands return."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ._errors import Error, UsageError

# Empty, these lists could pass for tables.
TEXTS = ("warnings", "deferred", "dropped")
FAILED = pa.schema([("log", pa.string()), ("error", pa.string())])


class Table(dict[str, pa.ChunkedArray]):
    """Arrow columns by name. `pandas.DataFrame`, `polars.DataFrame` and `pyarrow.table` take it."""

    def __repr__(self) -> str:
        return repr(pa.table(self))


class Stored:
    """The tables of a store, for as long as it stays as a run left it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._manifest = self._read_manifest()
        self.names = {part.parent.name for part in folder.glob("*/part-*.parquet")}

    def read(self, name: str) -> pa.Table:
        self._check()
        table = pq.read_table(self._folder / name, partitioning=None)
        self._check()
        return table

    def _check(self) -> None:
        # A later run may have used other settings, or have been stopped with rows still doubled.
        if self._read_manifest() != self._manifest:
            raise Error(f"the store {self._folder} has changed since this result; count again")

    def _read_manifest(self) -> bytes | None:
        path = self._folder / "loadspec.json"
        return path.read_bytes() if path.exists() else None


class Result(dict[str, Any]):
    """The object that the command prints with `--json`."""

    _store: Stored | None = None

    def table(self, name: str) -> Table:
        """A list of the result as a table, or after a count, a table of the store.

        A list within each row of another, such as the `bins` of the `spectra`, becomes one table
        that also has the text columns of the outer rows.
        """
        lists, stored = self._lists(), self._store.names if self._store else set()
        if self._store and name in stored:
            table = self._store.read(name)
        elif name in lists:
            table = pa.Table.from_pylist(lists[name], FAILED if name == "failed" else None)
        else:
            known = ", ".join(sorted({*lists, *stored}))
            raise UsageError(f"there is no table {name!r}; this result has: {known}")
        return Table(zip(table.column_names, table.columns, strict=True))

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
        elif (
            isinstance(value, list)
            and name not in TEXTS
            and all(isinstance(row, dict) for row in value)
        ):
            found[name] = value
    return found
