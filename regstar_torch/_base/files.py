"""The one place that reads users' files as text, and the one that writes files."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import limits
from .errors import InputError, show, warn

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]+)""")
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG")


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    too_large = InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    if Path(path).stat().st_size > limits.FILE_BYTES:
        raise too_large
    with Path(path).open("rb") as file:
        data = file.read(limits.FILE_BYTES + 1)  # a pipe has no size to ask for
    if len(data) > limits.FILE_BYTES:
        raise too_large
    text = decode(data, encoding)
    if not text.strip():
        raise InputError("the file is empty")
    return text


def decode(data: bytes, encoding: str | None = None) -> str:
    if data.startswith(_BINARY_SIGNATURES):
        raise InputError("this is a workbook, archive or picture, not text; export it as text")
    encoding = encoding or _detect_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown text encoding {show(encoding)}") from None
    except UnicodeError as error:
        raise InputError(f"the file is not valid {encoding}: {error}") from None
    if "\0" in text:
        raise InputError("this is a binary file, not text")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:1000]:  # UTF-16 without a mark: ASCII leaves every other byte zero
        return "utf-16-be" if data[:1000:2].count(0) > data[1:1000:2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED_ENCODING.match(data)
        return declared[1].decode() if declared else _guess_code_page(data)
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few accented names cannot tell Latin code pages apart, and cp1252 is by far the commonest.
    # Other scripts give themselves away by long runs of bytes outside ASCII.
    other_script = re.search(rb"[\x80-\xff]{4}", data) and from_bytes(data).best()
    encoding = other_script.encoding if other_script else "cp1252"
    warn(f"the file is not UTF-8, so it was read as {encoding}; check its accented names")
    return encoding


def xml_safe(text: str) -> str:
    """Replace the characters that XML cannot hold even when escaped."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def check_writable(path: PathLike) -> None:
    """Fail now rather than after a long search."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 atomically: readers see the old file or the new one, never a part."""
    check_writable(path)
    data = text.encode("utf-8", "backslashreplace")
    if Path(path).exists() and not Path(path).is_file():  # a device or pipe must not be replaced
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".regstar-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
