"""The statements of `Transaction`, each built once, and what the store builds statements from.

Each is valid on SQLite and PostgreSQL alike.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Table, bindparam, delete, func, insert, select, update

from . import tables
from .tables import experiments, log, pages, progress, queries, raters, settings

# An UPDATE reserves its columns' names, so the parameters that pick rows have others.
_experiment = bindparam("experiment", type_=sa.Integer)
IDS: sa.BindParameter[Any] = bindparam("ids", expanding=True)


def own(table: Table) -> sa.ColumnElement[bool]:
    """Picks the rows of the experiment that the statement is run on."""
    return table.c.experiment_id == _experiment


def insert_own(table: Table) -> sa.Insert:
    return insert(table).values(experiment_id=_experiment)


def upsert(table: Table, *changing: str, to: str = "excluded.{0}") -> sa.TextClause:
    """Inserts a row. If its key is taken, only the `changing` columns of that row are set.

    This is text, because SQLAlchemy builds an upsert for one dialect only.
    """
    columns, key = ", ".join(table.c.keys()), ", ".join(table.primary_key.columns.keys())
    values = ", ".join(f":{name}" for name in ["experiment", *table.c.keys()[1:]])
    changes = ", ".join(f"{column} = {to.format(column)}" for column in changing)
    action = f"UPDATE SET {changes}" if changing else "NOTHING"
    inserting = f"INSERT INTO {table.name} ({columns}) VALUES ({values})"
    return sa.text(f"{inserting} ON CONFLICT ({key}) DO {action}")


PING = select(experiments.c.id).limit(1)

FIND_HEAD = select(*experiments.c["id", "version", "folded", "stamp"]).where(
    experiments.c.name == bindparam("name")
)
LOCK_HEAD = FIND_HEAD.add_columns(experiments.c.reserved_until).with_for_update()
LIST_EXPERIMENTS = (
    select(*(column for column in experiments.c if column.name != "checkpoint"))
    .where(experiments.c.name > bindparam("after"))
    .order_by(experiments.c.name)
    .limit(bindparam("limit"))
)
LIST_ONE = LIST_EXPERIMENTS.where(experiments.c.name == bindparam("name"))
DELETE_EXPERIMENT = delete(experiments).where(experiments.c.id == _experiment)
INSERT_EXPERIMENT = insert(experiments)
UPDATE_EXPERIMENT = update(experiments).where(experiments.c.id == _experiment)
UPDATE_IF_UNCHANGED = UPDATE_EXPERIMENT.where(experiments.c.stamp == bindparam("seen"))
READ_CHECKPOINT = select(*experiments.c["checkpoint", "answered_at"]).where(
    experiments.c.id == _experiment
)

READ_ACTIVITY = READ_CHECKPOINT.with_only_columns(
    func.coalesce(experiments.c.active_at, experiments.c.created_at)
)
INSERT_SETTINGS = insert_own(settings)
READ_SETTINGS = select(settings.c.requested, settings.c.amendments).where(own(settings))
UPDATE_SETTINGS = update(settings).where(own(settings))
_HISTORY = log, queries, tables.cells, tables.cell_blocks, pages, raters, progress, tables.imports
FORGET_STEPS = [delete(table).where(own(table)) for table in _HISTORY]

APPEND_STEP = insert_own(log)
DROP_UNFINISHED_STEPS = delete(log).where(own(log), log.c.version > bindparam("after"))
READ_STEPS = (
    select(log.c.logged_at, log.c.step)
    .where(own(log))
    .where(log.c.version > bindparam("after"), log.c.version <= bindparam("until"))
    .order_by(log.c.version)
)
READ_FOLLOWED = select(log.c.follows).where(own(log), log.c.version == bindparam("version"))
READ_KEYED_STEPS = select(log.c.ask_key, log.c.ask, log.c.step).where(
    own(log), log.c.ask_key.in_(IDS)
)

_pages = select(queries.c.leases).where(own(queries))
READ_OPEN_PAGES = _pages.where(tables.HAS_OPEN)
READ_PAGES = _pages.where(queries.c.page.in_(IDS))
UPSERT_PAGE = upsert(queries, "open", "leases")

READ_REGISTERS = select(pages.c.key, pages.c.page).where(own(pages))
READ_REGISTER = select(pages.c.page).where(own(pages), pages.c.key == bindparam("key"))
UPSERT_REGISTER = upsert(pages, "page")

_totals = [column.name for column in raters.c if not column.primary_key]
READ_RATERS = select(*raters.c["rater", *_totals]).where(own(raters))
ADD_TO_RATER = upsert(raters, *_totals, to="raters.{0} + excluded.{0}")

INSERT_PROGRESS = insert_own(progress)
_points = select(*(column for column in progress.c if not column.primary_key)).where(own(progress))
READ_PROGRESS = _points.order_by(progress.c.version)
READ_LEADER = (
    _points.with_only_columns(progress.c.leader).order_by(progress.c.version.desc()).limit(1)
)
