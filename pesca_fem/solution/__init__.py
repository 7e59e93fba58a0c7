"""The result of a solve, with its figures and files. It needs nothing of the model that made it."""

from .features import Island, Stripe
from .solution import PLOT_KINDS, AtSolution, Solution, load_solution

__all__ = ["PLOT_KINDS", "AtSolution", "Island", "Solution", "Stripe", "load_solution"]
