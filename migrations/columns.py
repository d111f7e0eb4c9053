"""Shorthand for the migrations. Released ones use it, so what it returns must never change."""

from typing import Any

import sqlalchemy as sa


def required(**types: type[sa.types.TypeEngine[Any]]) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def owner(table: str, target: str) -> sa.Column[int]:
    key = sa.ForeignKey(target, name=f"fk_{table}_experiment_id", ondelete="CASCADE")
    return sa.Column("experiment_id", sa.Integer, key, nullable=False)


def owned(table: str, *key: str) -> list[sa.schema.SchemaItem]:
    """The owning experiment's id, and a primary key that starts with it."""
    return [
        owner(table, "experiments.id"),
        sa.PrimaryKeyConstraint("experiment_id", *key, name=f"pk_{table}"),
    ]
