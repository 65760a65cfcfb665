"""A result as one word that survives a spreadsheet: no digit of it is rounded or read as a date.

The word is "c" and the URL-safe Base64 of zlib-compressed JSON. zlib's checksum shows any damage.
"""

import base64
import json
import re
import zlib
from dataclasses import asdict

from pydantic import TypeAdapter

from sedlink.lab.result import SETTINGS, Result, essential

MAX_JSON_BYTES = 16 << 20

# Settings go on into tables and terminals, so none may pass for a formula or hold a control code.
_LABEL = re.compile(r"[a-z\[{][ -~]*")
_RESULT = TypeAdapter(Result)


def pack(result: Result) -> str:
    fields = {
        "settings": essential(result.settings),
        "tally": asdict(result.tally),
        "ended_by": result.ended_by,
    }
    text = json.dumps(fields, separators=(",", ":"), sort_keys=True)
    return "c" + base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip("=")


def unpack(word: str) -> Result | None:
    """None if the word is not whole."""
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(base64.urlsafe_b64decode(word[1:] + "=="), MAX_JSON_BYTES)
        result = _RESULT.validate_json(text)
    except (ValueError, zlib.error):
        return None
    tally = result.tally
    whole = (
        inflater.eof
        and set(result.settings) == set(SETTINGS)
        and all(_LABEL.fullmatch(v) for v in result.settings.values() if isinstance(v, str))
        and 0 <= tally.errors <= tally.trials == sum(tally.delay_counts.values()) > 0
    )
    return result if whole else None
