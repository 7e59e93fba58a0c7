"""Undo what word processors do to minus signs and spaces."""

# With the mark that DOS ended files with.
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "\u200b": "", "\x1a": ""} | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
)


def plain(text: str) -> str:
    """Replace typographic minus signs and spaces by those of ASCII."""
    return text.translate(_LOOKALIKES)


def folded(name: str) -> str:
    """A name, in the form in which it is matched: in any letter case, and with any kind of dash or space."""
    return plain(name).strip().casefold()
