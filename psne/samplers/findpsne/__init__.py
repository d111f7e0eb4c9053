"""The paper's fixed-confidence algorithm. docs/findpsne.md says where it departs, and why."""

from .sampler import FindPsne

__all__ = ["FindPsne"]
