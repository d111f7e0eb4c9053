"""The default sampler: back the likeliest solution, and measure only its row and column."""

from .sampler import Auto

__all__ = ["Auto"]
