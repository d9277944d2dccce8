"""Users' text, made safe to show."""

import unicodedata
from typing import Any


def printable(text: Any) -> str:
    """With control characters spelt out, so that a label cannot steer a terminal or break a line."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") else letter
        for letter in str(text)
    )
