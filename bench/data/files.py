"""The cache of generated folders, and tables on their way into and out of Parquet."""

import shutil
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from bench import duck
from bench.settings import Settings

SEED = 1
"""Part of every folder's name: raise it when a generator changes, so that no stale file is used."""

Ints = NDArray[np.int64]
Columns = Mapping[str, NDArray[Any]]
Rng = np.random.Generator


@dataclass(frozen=True)
class Dataset:
    name: str
    write: Callable[[Path, Rng], None]
    extension: str = "parquet"

    def folder(self, settings: Settings) -> Path:
        return settings.data / f"{self.name}-seed{SEED}"

    def generate(self, settings: Settings) -> Path:
        """The folder, written now if need be. It appears whole or not at all."""
        folder = self.folder(settings)
        if not folder.exists():
            draft = folder.with_name(folder.name + ".draft")
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            self.write(draft, np.random.default_rng([SEED, zlib.crc32(self.name.encode())]))
            draft.rename(folder)
        return folder


def register(connection: duck.Connection, name: str, columns: Columns) -> None:
    connection.register(name, pa.table(dict(columns)))


def write_table(path: Path, columns: Columns, rng: Rng, select: str = "*") -> None:
    """Writes the rows in shuffled order, in the format of the path's extension."""
    order = rng.permutation(len(next(iter(columns.values()))))
    with duck.connect() as connection:
        connection.execute("SET preserve_insertion_order = true")
        register(connection, "shuffled", {name: values[order] for name, values in columns.items()})
        connection.execute(duck.copy(f"SELECT {select} FROM shuffled", path))


def arrow_bytes(path: Path, columns: Sequence[str] | None = None) -> int:
    return int(pq.read_table(path, columns=columns).nbytes)
