"""Reads the columns of a Parquet file. It needs the extra `parquet`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.text.messages import printable

_BATCH_ROWS = 20_000
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def recognises(file: InputFile) -> bool:
    return file.suffix in (".parquet", ".pq") or file.starts_with(b"PAR1")


class ParquetTable:
    def __init__(self, file: InputFile) -> None:
        content = file.read_bytes()
        try:
            import pyarrow
            import pyarrow.parquet
        except ImportError:
            raise file.error("is Parquet, which needs: pip install 'atcsim[parquet]'") from None
        self._file, self._arrow = file, pyarrow
        with self._plain_errors():
            source = pyarrow.BufferReader(content)
            schema = pyarrow.parquet.read_schema(source)
            self.names: list[str] = schema.names
            # As dictionaries, so that a text is held once however many rows repeat it.
            flat = [one.name for one in schema if not pyarrow.types.is_nested(one.type)]
            self._table = pyarrow.parquet.ParquetFile(source, read_dictionary=flat)
            facts = self._table.metadata
            groups = map(facts.row_group, range(facts.num_row_groups))
            size = sum(group.total_byte_size for group in groups)
        if facts.num_rows > limits.REPORTS:
            raise file.error(limits.too_many("report", limits.REPORTS))
        # One value may stand for any number of rows, each of which takes a byte or more.
        file.check_unzipped(max(size, facts.num_rows * facts.num_columns), len(content))

    def rows(self, names: Sequence[str]) -> Iterator[tuple[object, ...]]:
        """The values of these columns, with dates as Unix seconds."""
        with self._plain_errors():
            for batch in self._table.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                yield from zip(*(self._values(batch[name]) for name in names), strict=True)

    def _values(self, column: Any) -> list[object]:
        if self._arrow.types.is_dictionary(column.type):
            distinct = self._values(column.dictionary)
            return [None if one is None else distinct[one] for one in column.indices.to_pylist()]
        if self._arrow.types.is_timestamp(column.type):
            unit = _PER_SECOND[column.type.unit]
            return [ticks and ticks / unit for ticks in column.cast("int64").to_pylist()]
        if self._arrow.types.is_decimal(column.type):
            column = column.cast("float64")
        elif self._arrow.types.is_binary(column.type):
            column = column.cast("string")
        return list(column.to_pylist())

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (
            self._arrow.ArrowException,
            OSError,
            ValueError,
            LookupError,
            OverflowError,
        ) as error:
            why = printable(str(error).partition("\n")[0][:120])
            raise self._file.error(f"is not Parquet, or is damaged or cut short ({why})") from None
