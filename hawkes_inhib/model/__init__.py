"""The models: the paper's in `hawkes`, and its generalisation in `multiscale`."""

from .base import Process, as_model
from .hawkes import Hawkes, as_hawkes
from .multiscale import MultiscaleHawkes, load

__all__ = ["Hawkes", "MultiscaleHawkes", "Process", "as_hawkes", "as_model", "load"]
