"""The paper's fixed-budget algorithm: halve the rows and the columns in turn."""

from .sampler import Midsearch

__all__ = ["Midsearch"]
