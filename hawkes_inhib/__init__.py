"""Exact maximum likelihood for multivariate exponential Hawkes processes with inhibition."""

from .events import Events

__version__ = "0.1.0"

__all__ = ["Events"]
