"""The two lever arms, which every output tells apart. Between two coupled dots they can differ twofold."""

from typing import NamedTuple


class Held(NamedTuple):
    """What the other dots keep while a gate moves: in `words`, and as a `sentence` for a summary."""

    words: str
    sentence: str

    @property
    def title(self) -> str:
        return f"lever arm at fixed {self.words} (eV/V)"

    @property
    def attributes(self) -> dict[str, str]:
        """Those of an array of such arms."""
        return {"units": "", "others_keep": self.words}


NUMBERS = Held(
    "numbers",
    "The other dots keep their numbers. In lever-arms and capacitance they keep their Fermi levels.",
)
FERMI_LEVELS = Held(
    "Fermi levels", "All other gas keeps its Fermi level. In charging, the other dots keep their numbers."
)
