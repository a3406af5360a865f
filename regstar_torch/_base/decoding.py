"""From bytes to text, in whatever encoding a file came."""

import re

import chardet

from .errors import InputError, show, warn

# Short texts in other encodings can look like these, in which nobody saves a table.
_UNUSED = ("utf-7", "hz", "koi8-r", "koi8-u")


def decode(data: bytes, encoding: str | None = None) -> str:
    name = encoding or _detected(data)
    try:
        text = data.decode(name)
    except LookupError:
        raise InputError(f"unknown text encoding {show(name)}") from None
    except UnicodeError as error:
        raise InputError(f"the file is not valid {name} ({error}); give --encoding") from None
    if "\0" in text:
        raise InputError("this is a binary file, not text")
    if not (encoding or text.isascii() or name.startswith("utf")):
        word = re.search(r"\w*[^\x00-\x7f]\w*", text)
        warn(
            f"the file is not UTF-8, so it was read as {name}, which gives "
            f"{show(word and word[0])}; if that is garbled, name the encoding with --encoding"
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _detected(data: bytes) -> str:
    found = chardet.detect(
        data,
        max_bytes=len(data) + 1,
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        exclude_encodings=_UNUSED,
        prefer_superset=True,
        compat_names=False,
    )
    if found["encoding"] is None:
        raise InputError(f"this is no text but {found['mime_type']}; save it as CSV or .xlsx")
    return found["encoding"]
