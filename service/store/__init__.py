"""All of the service's SQL."""

from .database import Database
from .transaction import Head, Transaction

__all__ = ["Database", "Head", "Transaction"]
