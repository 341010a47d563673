"""Quadrature rules for NumPy arrays. Only the names in ``__all__`` are public."""

from ._build import quadrature_rule
from ._rule import Rule

# Pickles name the public path, which stays valid wherever the class is defined.
Rule.__module__ = __name__

__all__ = ["Rule", "quadrature_rule"]
