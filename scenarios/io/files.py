"""The one place where files are opened: read and decoded, or written whole."""

import codecs
import gzip
import io
import os
import re
import secrets
import shutil
import signal
import stat
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import TextIO

from scenarios import limits
from scenarios.errors import InputError
from scenarios.io import workbook

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PAR1": "is Parquet, which is read only for ADS-B tracks and not through a pipe",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted workbook; save it as .xlsx or CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY = re.compile(r"[\udc80-\udcff]+")
_SAMPLE = 4096
_CHUNK = 1 << 22
_TOO_LARGE = f"is larger than the limit of {limits.FILE_BYTES / 1e9:g} GB"


class InputFile:
    """A file that a user gave. Whatever is wrong with it is an InputError."""

    def __init__(self, path: str | Path, source: str | None = None) -> None:
        self.path = Path(path)
        self.source = source or str(path)
        self.notes: list[str] = []
        name = Path(re.sub(r"(?i)(?<=.)\.gz$", "", self.path.name))
        self.stem = name.stem.encode(errors="replace").decode()
        self.suffix = name.suffix.lower()

    def error(self, faults: str | list[str]) -> InputError:
        return InputError(self.source, faults)

    def starts_with(self, mark: bytes) -> bool:
        """Whether the content, unzipped, begins so. A pipe can be read only once, so it says no."""
        if not os.path.isfile(self.path):  # noqa: PTH113 (Path.is_file can itself raise)
            return False
        with self._opened() as stream:
            zipped = stream.peek(len(_GZIP)).startswith(_GZIP)
            return (gzip.GzipFile(fileobj=stream) if zipped else stream).read(len(mark)) == mark

    def read_bytes(self) -> bytes:
        """The content, unzipped if it is gzipped."""
        with self._opened() as stream:
            content = b"".join(self._chunks(stream))
            if content.startswith(_GZIP):
                unzipped = gzip.GzipFile(fileobj=io.BytesIO(content))
                content = b"".join(self._chunks(unzipped, len(content)))
        return content

    def check_unzipped(self, size: int, zipped_size: int) -> None:
        if size > limits.FILE_BYTES:
            raise self.error(f"{_TOO_LARGE} once unzipped")
        if size > max(limits.ANY_RATIO_BYTES, limits.UNZIP_RATIO * zipped_size):
            raise self.error(
                f"is too large once unzipped: the limit is {limits.UNZIP_RATIO} times its size; "
                "if you trust it, unzip it yourself, or save a workbook as CSV"
            )

    def _chunks(self, stream: io.BufferedIOBase, zipped_size: int = 0) -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if zipped_size:
                self.check_unzipped(size, zipped_size)
            elif size > limits.FILE_BYTES:
                raise self.error(_TOO_LARGE)
            elif chunk.count(0) == _CHUNK:
                raise self.error("is not a text file: it holds megabytes of zero bytes")
            yield chunk

    @contextmanager
    def _opened(self) -> Iterator[io.BufferedReader]:
        try:
            facts = self.path.stat()
        except FileNotFoundError:
            raise self.error("there is no such file") from None
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}") from None
        if not (stat.S_ISREG(facts.st_mode) or stat.S_ISFIFO(facts.st_mode)):
            kind = "folder" if stat.S_ISDIR(facts.st_mode) else "device"
            raise self.error(f"is a {kind}, not a file")
        if facts.st_size > limits.FILE_BYTES:
            raise self.error(_TOO_LARGE)
        try:
            with self.path.open("rb") as stream:
                yield stream
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise self.error("is a gzip file that is damaged or cut short") from None
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None

    @cached_property
    def text(self) -> str:
        """The decoded content, with every line ending in a line feed. A workbook gives CSV."""
        text = self._decoded(self.read_bytes()).lstrip("\ufeff").rstrip("\x1a\x00")
        if _CONTROL.search(text, 0, _SAMPLE):
            raise self.error("is not a text file")
        if not text or text.isspace():
            raise self.error("is empty")
        return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text

    def _decoded(self, content: bytes) -> str:
        if content.startswith(_ZIP):
            check_size = partial(self.check_unzipped, zipped_size=len(content))
            return workbook.as_csv(content, self.source, check_size, self.notes)
        for start, why in _NOT_TEXT.items():
            if content.startswith(start):
                raise self.error(why)
        evident = _evident_encoding(content)
        try:
            return content.decode(evident or "utf-8")
        except UnicodeDecodeError as error:
            if evident:
                name = evident.removesuffix("-sig").upper()
                raise self.error(f"begins as {name} text, but is damaged or cut short") from None
            first = error.start
        before = content[:first].decode()
        try:
            # Only the stray bytes, for an editor may have added them to a file in UTF-8.
            rest = content[first:].decode(errors="surrogateescape")
            text = before + _STRAY.sub(_as_windows_1252, rest)
        except UnicodeDecodeError:
            raise self.error("is not text in UTF-8, UTF-16 or Windows-1252") from None
        line = before.count("\n") + 1
        self.notes.append(
            f"{self.path.name} is not UTF-8, so it was read as Windows-1252; "
            f'if line {line} should not hold "{text[len(before)]}", save it as UTF-8'
        )
        return text


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    sample = content[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@contextmanager
def atomic_write(path: str | Path) -> Iterator[TextIO]:
    """A UTF-8 stream whose text replaces the file only if the block ends without an error."""
    target = Path(path)
    if target.exists() and not target.is_file():
        # A device or a pipe must be written to, never replaced.
        with target.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        return
    target = Path(os.path.realpath(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        with blamed_on(path), scratch.open("x", encoding="utf-8", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def blamed_on(path: str | Path) -> Iterator[None]:
    """Makes a failure to write name the path that the user gave, and not a scratch file."""
    try:
        yield
    except OSError as error:
        if error.errno:
            error.filename = str(path)
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C and a request to terminate back until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [one for one in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(one) is not None]
    handlers = {one: signal.signal(one, lambda number, _: caught.append(number)) for one in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
