"""Every statement, built once. Each is valid on SQLite and PostgreSQL alike."""

from sqlalchemy import Integer, bindparam, delete, func, insert, select, text, update

from .tables import (
    HAS_OPEN,
    cell_blocks,
    cells,
    experiments,
    imports,
    log,
    pages,
    progress,
    queries,
    raters,
    settings,
)

# An UPDATE reserves its columns' names, so the parameters that pick rows have others.
_experiment = bindparam("experiment", type_=Integer)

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
INSERT_SETTINGS = insert(settings)
_own_settings = settings.c.experiment_id == _experiment
READ_SETTINGS = select(settings.c.requested, settings.c.amendments).where(_own_settings)
UPDATE_SETTINGS = update(settings).where(_own_settings)
FORGET_STEPS = [
    delete(table).where(table.c.experiment_id == _experiment)
    for table in (log, queries, cells, cell_blocks, pages, raters, progress, imports)
]

APPEND_STEP = insert(log)
DROP_UNFINISHED_STEPS = delete(log).where(
    log.c.experiment_id == _experiment, log.c.version > bindparam("after")
)
READ_STEPS = (
    select(log.c.logged_at, log.c.step)
    .where(log.c.experiment_id == _experiment)
    .where(log.c.version > bindparam("after"), log.c.version <= bindparam("until"))
    .order_by(log.c.version)
)
READ_FOLLOWED = select(log.c.follows).where(
    log.c.experiment_id == _experiment, log.c.version == bindparam("version")
)
READ_KEYED_STEPS = select(log.c.ask_key, log.c.ask, log.c.step).where(
    log.c.experiment_id == _experiment, log.c.ask_key.in_(bindparam("keys", expanding=True))
)

_pages = select(queries.c.leases).where(queries.c.experiment_id == _experiment)
READ_OPEN_PAGES = _pages.where(HAS_OPEN)
READ_PAGES = _pages.where(queries.c.page.in_(bindparam("pages", expanding=True)))
# Upserts are text, because SQLAlchemy builds one for one dialect only.
UPSERT_PAGE = text(
    """
    INSERT INTO queries (experiment_id, page, open, leases)
    VALUES (:experiment_id, :page, :open, :leases)
    ON CONFLICT (experiment_id, page) DO UPDATE SET open = excluded.open, leases = excluded.leases
    """
)

READ_REGISTERS = select(pages.c.key, pages.c.page).where(pages.c.experiment_id == _experiment)
UPSERT_REGISTER = text(
    """
    INSERT INTO pages (experiment_id, key, page) VALUES (:experiment_id, :key, :page)
    ON CONFLICT (experiment_id, key) DO UPDATE SET page = excluded.page
    """
)

READ_RATERS = select(*(column for column in raters.c if column.name != "experiment_id")).where(
    raters.c.experiment_id == _experiment
)
ADD_TO_RATER = text(
    """
    INSERT INTO raters
        (experiment_id, rater, samples, skips, lefts, rights, timed, hasty, log_seconds)
    VALUES (:experiment_id, :rater, :samples, :skips, :lefts, :rights, :timed, :hasty, :log_seconds)
    ON CONFLICT (experiment_id, rater) DO UPDATE SET
        samples = raters.samples + excluded.samples, skips = raters.skips + excluded.skips,
        lefts = raters.lefts + excluded.lefts, rights = raters.rights + excluded.rights,
        timed = raters.timed + excluded.timed, hasty = raters.hasty + excluded.hasty,
        log_seconds = raters.log_seconds + excluded.log_seconds
    """
)

INSERT_PROGRESS = insert(progress)
READ_PROGRESS = (
    select(*(column for column in progress.c if column.name not in ("experiment_id", "version")))
    .where(progress.c.experiment_id == _experiment)
    .order_by(progress.c.version)
)

READ_LEADER = (
    select(progress.c.leader)
    .where(progress.c.experiment_id == _experiment)
    .order_by(progress.c.version.desc())
    .limit(1)
)
