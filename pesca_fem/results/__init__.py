"""What every result shares: its summary, its dictionary, its files and its figure."""

from .report import MOST_ROWS, Report, by_labels
from .result import FIGURE_SUFFIXES, Notice, Result, formats_of, older_spelling, summary_of

__all__ = [
    "FIGURE_SUFFIXES",
    "MOST_ROWS",
    "Notice",
    "Report",
    "Result",
    "by_labels",
    "formats_of",
    "older_spelling",
    "summary_of",
]
