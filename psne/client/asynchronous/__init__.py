"""The client for asyncio. Its methods mean what those in `blocking` do."""

from .client import AsyncClient
from .experiment import AsyncRemoteExperiment

__all__ = ["AsyncClient", "AsyncRemoteExperiment"]
