"""The bytes and the text of an input file, however it was saved."""

import codecs
import gzip
import io
import os
import stat
import zlib
from typing import IO

from ratfrac.errors import InputError

MAX_BYTES = 4 * 2**30
"""The largest file that is read, before and after decompression."""

MAX_EXPANSION = 200
"""How many times its own size a compressed file may expand to, beyond the first 256 MiB."""

_CHUNK = 2**24
_MARKS = (  # UTF-32 comes first, as its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file or pipe, decompressed if it is gzipped."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder: name a file in it")
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"{path} is a device or a socket: name an ordinary file")
        if status.st_size > MAX_BYTES:
            raise _too_large(path, MAX_BYTES)
        with open(path, "rb") as file:
            raw = file.read() if status.st_size else _read_up_to(MAX_BYTES, file, path)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no file {path}: check the name and the folder") from None
    except (OSError, ValueError) as error:  # ValueError: a name that the system cannot encode
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if raw.startswith(b"\x1f\x8b"):
        raw = _gunzip(raw, path)
    if not raw:
        raise InputError(f"{path} is empty: save or copy it again")
    return raw


def expansion_limit(compressed_size: int) -> int:
    """The most bytes that a compressed file of this size may expand to."""
    return min(MAX_BYTES, max(2**28, MAX_EXPANSION * compressed_size))


def decode(raw: bytes, path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with every line end as a line feed.

    Anything else is taken as Windows-1252. The common code pages all spell numbers as ASCII does,
    so a wrong guess can only change the accents in a name.
    """
    if encoding := _wide_encoding(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"{path} begins as {encoding.upper()} text but is cut short or binary: "
                "save it again as UTF-8"
            ) from None
    else:
        raw = raw.removeprefix(codecs.BOM_UTF8)
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} holds binary data where text was expected: check its format")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # a second mark; the end-of-file sign of DOS
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the byte-order mark or by where ASCII leaves zero bytes."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    lanes = [raw[start:4096:4] for start in range(4)]
    match [2 * lane.count(0) > len(lane) for lane in lanes]:
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, True, True, False]:
            return "utf-32-be"
        case [False, True, False, _]:
            return "utf-16-le"
        case [True, False, _, False]:
            return "utf-16-be"
    return None


def _gunzip(raw: bytes, path: str | os.PathLike[str]) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(raw)) as file:
            return _read_up_to(expansion_limit(len(raw)), file, path)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or truncated gzip file: copy it again") from None


def _read_up_to(limit: int, file: IO[bytes] | gzip.GzipFile, path: str | os.PathLike[str]) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk)
        if content.tell() > limit:
            raise _too_large(path, limit)
    return content.getvalue()


def _too_large(path: str | os.PathLike[str], limit: int) -> InputError:
    remedy = "decompress it first" if limit < MAX_BYTES else "pass its arrays from Python"
    return InputError(f"{path} holds more than the limit of {limit // 2**20:,} MiB: {remedy}")
