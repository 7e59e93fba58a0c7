"""Spell out the symbols that a console's code page lacks, so that it prints no question marks."""

import re
import unicodedata
from typing import TextIO

_SPELLINGS = {"κ": "kappa", "ν": "nu", "χ": "chi", "σ": "sigma", "Δ": "delta ", "∂": "d", "µ": "u", "μ": "u"}
_SPELLINGS |= {
    "±": "+/-",
    "×": "x",
    "−": "-",
    "…": "...",
    "→": "->",
    "Ω": "ohm",
    "ħ": "hbar",
    "√": "sqrt",
    "\xa0": " ",
}
_POWER = re.compile("[⁻⁰¹²³⁴-⁹]+")


def printable(text: str, stream: TextIO) -> str:
    """`text`, as far as the encoding of `stream` has its characters. Letters of a name become escapes."""
    encoding = getattr(stream, "encoding", None) or "utf-8"

    def kept(part: str, otherwise: str) -> str:
        return part if part.encode(encoding, "ignore").decode(encoding) == part else otherwise

    text = text.replace("Schrödinger", kept("Schrödinger", "Schroedinger"))
    text = _POWER.sub(lambda power: kept(power[0], "^" + unicodedata.normalize("NFKC", power[0])), text)
    text = re.sub(r"[^\x00-\x7f]", lambda sign: kept(sign[0], _SPELLINGS.get(sign[0], sign[0])), text)
    return text.encode(encoding, "backslashreplace").decode(encoding)
