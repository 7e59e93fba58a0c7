"""The `Model`, which meshes once and cools down once, and the `Quantity`, which is any number asked of it."""

from .model import Model
from .operating_point import Assessment, OperatingPoint
from .quantity import Quantity

__all__ = ["Assessment", "Model", "OperatingPoint", "Quantity"]
