"""The client for ordinary, blocking code."""

from .client import Client
from .experiment import RemoteExperiment

__all__ = ["Client", "RemoteExperiment"]
