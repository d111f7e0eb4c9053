"""Creating experiments, steering them, reporting their periods, and listing them."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from psne.ledger import Ledger, amend, periods, questions
from psne.ledger.checkpoint import CHANGEABLE
from psne.ledger.entries import BudgetRaised, Order
from psne.ledger.raters import rater_page
from psne.models.changes import Question
from psne.models.periods import Period, PeriodList
from psne.models.raters import RaterPage
from psne.models.settings import Settings
from psne.models.status import Status, Summary

from ..errors import NameTakenError, NoSuchExperimentError, UnreadableExperimentError
from ..live.experiments import Experiments


def create(experiments: Experiments, settings: Settings) -> tuple[Status, bool]:
    """The status, and whether the experiment is new."""
    is_new = experiments.add(settings)
    with experiments.current(settings.name) as loaded:
        if differing := _differences(settings, loaded.ledger):
            raise NameTakenError(settings.name, differing)
        return loaded.status(), is_new


def check_exists(experiments: Experiments, name: str) -> None:
    with experiments.database.reading() as transaction:
        transaction.find(name)


def correct(experiments: Experiments, name: str, corrected: Callable[[Settings], Settings]) -> None:
    """Change the settings of an experiment that has no data."""
    experiments.start_over(
        name, lambda ledger: amend.started_over(ledger, corrected(ledger.settings))
    )


def obey(experiments: Experiments, name: str, order: Order) -> Status:
    # Under the old budget, an expiry could announce an end that this very order undoes.
    with experiments.changing(name, expire_first=not isinstance(order, BudgetRaised)) as work:
        work.record(work.ledger.obey(order).entries)
    return experiments.status(name)


def change_question(experiments: Experiments, name: str, question: Question) -> Status:
    with experiments.judging_afresh(name) as work:
        work.record(questions.change_question(work.ledger, question))
    return experiments.status(name)


def report(
    experiments: Experiments,
    name: str,
    sent: PeriodList,
    check: Callable[[Ledger], None] | None = None,
    declined: Sequence[Period] = (),
) -> Status:
    """`check` may refuse the report, and sees the experiment just as the report would."""
    with experiments.judging_afresh(name, sum(len(each.totals) for each in sent.periods)) as work:
        if check:
            check(work.ledger)
        work.record(periods.report_list(work.ledger, sent, declined))
    return experiments.status(name)


def delete_period(experiments: Experiments, name: str, period: str) -> Status:
    with experiments.judging_afresh(name) as work:
        work.record(periods.delete(work.ledger, period))
    return experiments.status(name)


def raters(experiments: Experiments, name: str, offset: int, limit: int) -> RaterPage:
    with experiments.reading(name) as (loaded, transaction):
        totals, voids = loaded.rater_totals(transaction), loaded.ledger.amendments.voids
    return rater_page(totals, voids.raters, offset, limit)


def summaries(
    experiments: Experiments, after: str, limit: int, only: str | None
) -> tuple[list[Summary], bool]:
    """Lists experiments in order of name, and says whether more follow.

    A ledger is loaded only to expire a lease, or once to fill in a row that lacks its doubts.
    """
    with experiments.database.reading() as transaction:
        listed = transaction.listed(after, limit + 1, only)
    now, found = experiments.clock(), [summary for summary, _ in listed[:limit]]
    for k, (summary, next_expiry) in enumerate(listed[:limit]):
        if summary.delta_bound is None or (next_expiry is not None and next_expiry <= now):
            # The row still says how it last stood, and the others must be listed.
            with suppress(NoSuchExperimentError, UnreadableExperimentError):
                with experiments.current(summary.name) as loaded:
                    head, found[k] = loaded.head, (status := loaded.status())
                if summary.delta_bound is None:
                    with experiments.database.writing() as transaction:
                        transaction.save_assurance(head, status)
    return found, len(listed) > limit


def _differences(wanted: Settings, ledger: Ledger) -> list[str]:
    """A script may go on naming the first options and goal, or name today's."""
    first, labels = ledger.requested, ledger.labels
    rows = [labels.row_labels[i] for i in ledger.in_play(0)]
    now = {field: getattr(ledger.settings, field) for field in CHANGEABLE} | {
        "options": rows,
        "rows": rows,
        "columns": [labels.column_labels[j] for j in ledger.in_play(1)],
    }
    return [
        field
        for field in Settings.model_fields
        if (value := getattr(wanted, field)) != getattr(first, field)
        and (field not in now or value != now[field])
    ]
