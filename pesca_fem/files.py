"""Read text as people save it, and write files so that none is ever half written."""

import codecs
import itertools
import os
import re
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

from . import limits
from .errors import InputError, warn, within
from .typography import plain

PathLike: TypeAlias = str | os.PathLike[str]

_BLOCK = 2**20  # bytes
_PAUSES = 0, 0.1, 0.4  # s
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def existing(path: PathLike, most_bytes: int | None = None) -> Path:
    """Return `path` if it is a file, of at most `most_bytes`."""
    file = Path(path)
    if not file.exists() and Path(plain(str(file))).is_file():  # its name was pasted from a word processor
        file = Path(plain(str(file)))
    if not file.is_file():
        cause = "this is a folder" if file.is_dir() else "no such file"
        raise InputError(f"{file}: {cause}. Check the name and the current folder.")
    if most_bytes is not None:
        with within(file):
            limits.enforce(file.stat().st_size, most_bytes, "bytes", "Check that this is the right file.")
    return file


def read_text(path: PathLike, as_typed: bool = False) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Shift JIS or Windows-1252 text, with plain line ends.

    Its minus signs and spaces are made plain too, unless it is wanted `as_typed`.
    """
    data = existing(path, limits.TEXT_BYTES).read_bytes()
    text = data.decode(_checked_encoding(data, path), errors="replace")
    return (text if as_typed else plain(text)).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: PathLike) -> Iterator[str]:
    """The same for a file that may be too large to hold, line by line. Its start tells its encoding."""
    file = existing(path, limits.MEASURED_BYTES)
    with file.open("rb") as stream:
        encoding = _checked_encoding(stream.read(_BLOCK), path)
    with file.open(encoding=encoding, errors="replace") as text:
        while line := text.readline(limits.LINE_LENGTH + 1):
            limits.enforce(
                len(line), limits.LINE_LENGTH, "letters in a line", "Give a table, with a row on each."
            )
            yield line.rstrip("\n\x1a") if line.isascii() else plain(line).strip("\ufeff\n")


def count_lines(path: PathLike) -> int:
    with existing(path, limits.MEASURED_BYTES).open("rb") as stream:
        return sum(block.count(b"\n") for block in iter(partial(stream.read, _BLOCK), b""))


def _checked_encoding(data: bytes, path: PathLike) -> str:
    """That of text which starts with these bytes. Two kana in a row tell Shift JIS."""
    encoding = _encoding(data)
    text = ""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) != _BLOCK)
    except UnicodeError:
        with suppress(UnicodeError):
            text = codecs.getincrementaldecoder("cp932")().decode(data, final=len(data) != _BLOCK)
        encoding = "cp932" if re.search("[\u3040-\u30ff]{2}|\u3000", text) else "cp1252"
        text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text, in UTF-8.")
    if encoding == "cp1252":
        # The file does not say which code page it is in, and a wrong one would garble names.
        word = re.search(r"\w{0,40}[^\x00-\x7fµ²³°±×–“”„‘’\xa0]+\w*", re.sub("#.*", "", text))
        if word:
            warn(f"{path} was read as Windows-1252. If {word[0]!r} is wrong, save it as UTF-8.")
    return encoding


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even = data[:200:2].count(0)
    odd = data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def destination(path: PathLike, *suffixes: str) -> Path:
    """Check, before any long computation, that `path` can be written and has one of `suffixes`."""
    file = Path(path)
    if suffixes and file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: cannot write this kind of file. End the name in {' or '.join(suffixes)}.")
    if not file.parent.is_dir():
        raise InputError(f"{file}: the folder {file.parent} does not exist. Create it first.")
    if not os.access(file.parent, os.W_OK):
        raise InputError(f"{file}: the folder {file.parent} cannot be written to. Choose another.")
    if file.is_dir():
        raise InputError(f"{file}: this is a folder. Give the name of a file.")
    return file


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once the block has finished."""
    file = destination(path)
    scratch = file.with_name(
        f".{file.stem[:40]}.{zlib.crc32(os.fsencode(file.name)):x}.{os.getpid()}.part{file.suffix.lower()}"
    )
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _move_into_place(scratch, file)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _move_into_place(scratch: Path, file: Path) -> None:
    """Windows replaces no file that another program has open. The result then takes the next free name."""
    for pause in _PAUSES:
        time.sleep(pause)  # a virus scanner soon lets go
        with suppress(PermissionError):
            scratch.replace(file)
            return
    numbered = (file.with_stem(f"{file.stem} ({number})") for number in itertools.count(2))
    spare = next(each for each in numbered if not each.exists())
    scratch.replace(spare)
    warn(
        f"{file} cannot be replaced, most likely since another program has it open. Wrote {spare.name} "
        "instead."
    )
