"""What the name of a column says: whether its 1 is a fault or a success, or that it counts."""

import re

_FAULTS = {
    "errors": r"\w*err\w*|\w*flip\w*|wrong|corrupt\w*|\w*fehler\w*",
    "erasures": r"\w*(?:eras|los[st]|drop)\w*|miss(?:ing|ed)?|time(?:d ?)?outs?|nac?k|verl[ou]\w+",
    "": r"fail\w*|bad",
}
_SUCCESSES = {
    "errors": r"correct|intact|valid|clean|match\w*|crc",
    "erasures": r"received|rec(?:v|vd|d)|rcvd?|rxd?|delivered|arrived|present|heard|ack(?:ed)?"
    r"|acknowledged|empfangen",
    "": r"ok|okay|success\w*|good|pass(?:ed)?",
}
_NEGATION = re.compile(r"\b(?:not?|non|without|\w*free)\b|\w(?:less|frei)\b")
_PREFIX = re.compile(
    r"\b(?:un|in|mis|not?)(?=correct|valid|match|rec|deliv|ack|succ|heard|ok|err|los)"
)
_SEQUENCE = re.compile(
    r"\b(?:seq\w*|sn|fcnt|f cnt|counter)\b"
    r"|^(?:packet|pkt|frame|msg|message)s? ?(?:n[or]?|id|num\w*)?$"
)
_TIME = re.compile(r"time|date|epoch|zeit|\b(?:t|ts|[mμun]?s|sec\w*)\b")


def meaning(name: str, kind: str) -> tuple[str, bool] | None:
    """The kind of fault that a name speaks of, if any, and whether a 1 means that there was none.

    >>> meaning("isLost", "errors"), meaning("error_free", "errors"), meaning("CRC ok", "errors")
    (('erasures', False), ('errors', True), ('errors', True))
    """
    if "=" in name:  # A legend such as "status (0 = lost)" could turn it either way.
        return None
    words = _PREFIX.sub("not ", _words(name))
    # A fault outweighs a success beside it, as in crc_error.
    for table in _FAULTS, _SUCCESSES:
        for each in (kind, *table):
            if re.search(rf"\b(?:{table[each]})\b", words):
                return each, (table is _SUCCESSES) != bool(_NEGATION.search(words))
    return None


def is_sequence(name: str) -> bool:
    return bool(_SEQUENCE.search(_words(name)))


def is_time(name: str) -> bool:
    return bool(_TIME.search(_words(name)))


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", spaced.lower()))
