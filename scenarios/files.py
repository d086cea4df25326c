"""The one place where files are opened: read and decoded, or written whole."""

import codecs
import gzip
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TextIO

from scenarios.errors import InputError

_GZIP = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "is a workbook or a zip archive; save the table as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is a workbook; save the table as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SAMPLE = 4096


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

    def read_bytes(self) -> bytes:
        """The content, unzipped if it is gzipped."""
        try:
            content = self.path.read_bytes()
        except FileNotFoundError:
            raise self.error("there is no such file") from None
        except (OSError, ValueError) as error:
            if os.path.isdir(self.path):  # noqa: PTH112 (Path.is_dir can itself raise)
                raise self.error("is a folder, not a file") from None
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}") from None
        try:
            return gzip.decompress(content) if content.startswith(_GZIP) else content
        except (OSError, EOFError, zlib.error):
            raise self.error("is a gzip file that is damaged or cut short") from None

    @cached_property
    def text(self) -> str:
        """The decoded content, with every line ending in a line feed."""
        text = self._decoded(self.read_bytes()).lstrip("\ufeff").rstrip("\x1a\x00")
        if _CONTROL.search(text, 0, _SAMPLE):
            raise self.error("is not a text file")
        if not text or text.isspace():
            raise self.error("is empty")
        return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text

    def _decoded(self, content: bytes) -> str:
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
        try:
            text = content.decode("cp1252")
        except UnicodeDecodeError:
            raise self.error("is not text in UTF-8, UTF-16 or Windows-1252") from None
        line = text.count("\n", 0, first) + 1
        self.notes.append(
            f"{self.path.name} is not UTF-8, so it was read as Windows-1252; "
            f'if line {line} should not hold "{text[first]}", save it as UTF-8'
        )
        return text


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
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("x", encoding="utf-8", newline="") as stream:
            yield stream
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
