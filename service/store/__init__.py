"""All of the service's SQL."""

from .database import Database
from .transaction import Head, KeyedAsk, Logged, Transaction

__all__ = ["Database", "Head", "KeyedAsk", "Logged", "Transaction"]
