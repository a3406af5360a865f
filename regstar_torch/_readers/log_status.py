"""Which rows of a log are no visits, by its columns of statuses."""

import re
from collections.abc import Collection
from typing import NamedTuple

from .._base import InputError, listing, show
from .table import Table, words_of

_STATUS = set("status state result outcome validation verdict ergebnis estado statut".split())
_OF_A_VISIT = set("scan visit check checkpoint patrol tour round task stop of the code".split())
_COMMENT = re.compile(
    "comment|note|remark|observ|descri|detail|message|memo|report|incident|bemerk"
)
_NOT_MADE = re.compile(
    r"\b(missed|skip(ped)?|cancell?ed|omitted|void(ed)?|aborted|un(visited|scanned|successful)|"
    r"rejected|refused|denied|declined|not? (show|scan(ned)?|visit(ed)?|done|made|completed?|"
    r"checked|reached|accepted))\b"
)
_FAULT = re.compile(  # of the scan, or of a padlock
    r"\b(miss(ing)?|absent|incomplete|pending|fail(ed|ure)?|invalid|errors?|no|not|false|mismatch|"
    r"wrong|out of (range|zone|area|bounds)|outside|too far)\b"
)
_OF_A_SCAN = _OF_A_VISIT | set("gps location position geofence range tag valid is was".split())
_SURELY_MADE = set(
    """ok okay done completed complete visited scanned checked valid accepted approved verified
    confirmed success successful succeeded passed""".split()
)
_MADE = set(
    """pass yes true late early on time ontime delayed all clear secure secured normal good hit made
    recorded in out arrived departed incident reported alarm""".split()
)
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0"}


class Statuses(NamedTuple):
    undoing: dict[tuple[int, str], str]  # the cells that make a row no visit, each with its reason
    doubt: str  # what has two readings, with the flag that settles it


def statuses_in(table: Table, roles: dict[str, int], picked: Collection[int]) -> Statuses:
    """`picked` has the columns by whose values the user chose the rows."""
    undoing, doubts = dict[tuple[int, str], str](), []
    others = {k for role, k in roles.items() if role != "status"}
    for k, header in enumerate(table.columns):
        name = words_of(header)
        is_named = bool(_STATUS & {*name}) and {*name} <= _STATUS | _OF_A_VISIT
        is_status = k == roles.get("status") or is_named
        if k in others or (not is_status and any(map(_COMMENT.match, name))):
            continue
        texts = set(table.cells(k))
        asks_if_not = _says_not_made(" ".join(name)) and name != ["no"]  # which is a row's number
        asks_if_made = bool(_SURELY_MADE & {*name}) and {*name} <= _SURELY_MADE | _OF_A_SCAN
        are_answers = {text.casefold() for text in texts} <= {"", *_YES, *_NO}
        if (asks_if_not or asks_if_made) and are_answers:
            undone = {text for text in texts if text.casefold() in (_YES if asks_if_not else _NO)}
        elif is_status:
            undone, unclear = _sorted_out(texts)
            if unclear and k not in picked:
                flag = f"--log-where {show(f'{header}=OK')}"
                doubts.append(f"{_doubt(header, unclear)}; name each that counts, as in {flag}")
        else:
            _check_has_no_status(header, set() if k in picked else texts)
            continue
        undoing |= {(k, text): f"marked {show(text)} in {show(header)}" for text in undone}
    return Statuses(undoing, doubts[0] if doubts else "")


def _says_not_made(words: str) -> bool:
    """A fault counts only where nothing but the scan is named."""
    is_of_scan = _FAULT.search(words) and {*_FAULT.sub("", words).split()} <= _OF_A_SCAN
    return bool(_NOT_MADE.search(words) or is_of_scan)


def _says_made(words: list[str]) -> bool:
    is_plain = {*words} <= _SURELY_MADE | _MADE | _OF_A_VISIT
    return is_plain or (words[0] in _SURELY_MADE and not _FAULT.search(" ".join(words)))


def _sorted_out(texts: set[str]) -> tuple[set[str], set[str]]:
    """The statuses that undo a visit, and those that may. With no known word, it is another's."""
    spelled = {text: words_of(text) for text in texts if text[:1].isalpha()}
    undone = {text for text, words in spelled.items() if _says_not_made(" ".join(words))}
    made = {text for text, words in spelled.items() if _says_made(words)}
    return undone, spelled.keys() - undone - made if undone or made else set()


def _check_has_no_status(header: str, texts: set[str]) -> None:
    spelled = {text: " ".join(words_of(text)) for text in texts if text[:1].isalpha()}
    if bare := [
        t for t, words in spelled.items() if words.count(" ") < 2 and _NOT_MADE.search(words)
    ]:
        status, comment = (show(f"{role}={header}") for role in ("status", "comment"))
        raise InputError(
            f"{_doubt(header, bare)}; give --log-column {status} or --log-column {comment}"
        )


def _doubt(header: str, texts: Collection[str]) -> str:
    return f"{listing(map(show, sorted(texts)), 5)} in {show(header)} may mean no visit"
