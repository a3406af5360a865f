"""The one place that reads users' files as text, and the one that writes files."""

import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from . import limits
from .decoding import decode
from .errors import InputError

if sys.platform != "win32":
    import fcntl

_TEMPORARY = ".regstar-{}.tmp"
_OWNER_ONLY = 0o600

PathLike = str | os.PathLike[str]


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def read_bytes(path: PathLike) -> bytes:
    too_large = InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    if Path(path).stat().st_size > limits.FILE_BYTES:
        raise too_large
    with Path(path).open("rb") as file:
        data = file.read(limits.FILE_BYTES + 1)  # a pipe has no size to ask for
    if len(data) > limits.FILE_BYTES:
        raise too_large
    return data


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return text_of(read_bytes(path), encoding)


def text_of(data: bytes, encoding: str | None) -> str:
    text = decode(data, encoding)
    if not text.strip():
        raise InputError("the file is empty")
    return text


def xml_safe(text: str) -> str:
    """Replace the characters that XML cannot hold even when escaped."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _standard_stream(path: PathLike) -> int | None:
    """The descriptor, if this is standard output or error, wherever those are redirected to."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(Path(path).stat(), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathLike) -> bool:
    """A device or a pipe must not be replaced, and is written only once."""
    is_special = Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir())
    return is_special or _standard_stream(path) is not None


def check_writable(path: PathLike) -> None:
    """Fail now rather than after a long search."""
    target = Path(path).resolve()
    if _standard_stream(path):
        return
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    if not is_stream(path) and not os.access(target.parent, os.W_OK):
        raise InputError(
            f"cannot write {path}: permission denied in its folder, where a new copy is made"
        )


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def write_text(path: PathLike, text: str, secret: bool = True) -> None:
    write_bytes(path, encoded(text), secret)


def write_bytes(path: PathLike, data: bytes, secret: bool = True) -> None:
    """Write atomically: readers see the old file or the new one, never a part.

    A secret file is its owner's alone. Any other keeps the permissions that it had.
    """
    check_writable(path)
    with _naming(path):
        if is_stream(path):
            sys.stdout.flush()
            descriptor = _standard_stream(path)
            with open(descriptor or path, "wb", closefd=not descriptor) as stream:
                if secret:
                    keep_private(stream)
                stream.write(data)
        else:
            _replace(Path(path).resolve(), data, secret)


def keep_private(stream: BinaryIO) -> None:
    """Make the file that a stream is redirected to its owner's alone, if there is one."""
    with suppress(OSError):
        if sys.platform != "win32" and stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            os.fchmod(stream.fileno(), _OWNER_ONLY)


def write_together(texts: Mapping[Path, str], stale: Iterable[Path] = ()) -> None:
    """Write secret files and remove stale ones. If any of that fails, all stays as it was."""
    for path in texts:
        check_writable(path)
    files = {path.resolve(): text for path, text in texts.items() if not is_stream(path)}
    changed = [*files, *stale]
    with ExitStack() as cleaning, ExitStack() as undoing:
        spare = {
            folder: Path(cleaning.enter_context(TemporaryDirectory(".tmp", ".regstar-", folder)))
            for folder in {path.parent for path in changed}
        }
        for path, text in files.items():
            with _naming(path):
                _replace(spare[path.parent] / path.name, encoded(text), secret=True)
        for number, path in enumerate(changed):
            if os.path.lexists(path):
                undoing.callback(path.replace(spare[path.parent] / f".{number}").replace, path)
            if path in files:
                (spare[path.parent] / path.name).replace(path)
                undoing.callback(path.unlink)
        for path in filter(is_stream, texts):
            write_text(path, texts[path])
        undoing.pop_all()


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """An OSError names the temporary file, or none, and the user should see their own."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None


def _replace(target: Path, data: bytes, secret: bool) -> None:
    _remove_abandoned(target.parent)
    temporary = target.with_name(_TEMPORARY.format(secrets.token_hex(6)))
    mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
    mode = _OWNER_ONLY if secret else mode
    try:
        with open(_new_file(temporary, 0o666 if mode is None else mode), "wb") as file:
            _lock(file.fileno())
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            if not temporary.exists():
                _give_name(file.fileno(), temporary)
            if mode is not None:
                temporary.chmod(mode)  # the umask may have narrowed it
            temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _new_file(path: Path, mode: int) -> int:
    """Where the system allows, it has no name as yet, and so vanishes if the process is killed."""
    if sys.platform == "linux" and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(path.parent, os.O_WRONLY | os.O_TMPFILE, mode)
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)


def _give_name(descriptor: int, path: Path) -> None:
    # Python follows the link in /proc only if it is given a folder, which an absolute path ignores.
    os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)


def _lock(descriptor: int) -> bool:
    """Whether nobody else had the lock. It lasts until the file is closed, or its owner dies."""
    with suppress(OSError):
        if sys.platform != "win32":
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    return False


def _remove_abandoned(folder: Path) -> None:
    """Temporary files whose writers were killed. An empty one may be about to be locked."""
    for path in folder.glob(_TEMPORARY.format("[0-9a-f]" * 12)):
        with suppress(OSError):
            if path.is_file() and path.stat().st_size:
                with path.open("rb") as file:
                    if _lock(file.fileno()):
                        path.unlink()
