"""Changing what an experiment asks of its samples, or what it takes them to be."""

from dataclasses import replace

from ..errors import InvalidInputError
from ..models.changes import Question
from ..models.settings import SCALE, OutcomeScale, with_outcome
from . import periods
from .amend import check_not_cancelled, has_data, settings_for
from .checkpoint import question_of
from .entries import QuestionChanged, Step
from .ledger import Ledger


def change_question(ledger: Ledger, wanted: Question) -> Step:
    """Every sample is kept, and the judge starts afresh on them. An error changes nothing."""
    check_not_cancelled(ledger)
    old, entry = ledger.settings, _entry_for(ledger, wanted)
    confirms_the_range = entry.outcome is not None and ledger.is_range_assumed
    if replace(entry, outcome=entry.outcome or old.outcome) == question_of(old):
        amendments = replace(ledger.amendments, question=entry)
        return ledger.amend(entry, amendments) if confirms_the_range else []
    new = settings_for(ledger, entry)
    if new.periods:
        return periods.recount(ledger, entry, new)
    withdrawn: Step = []
    amendments = replace(ledger.amendments, question=entry)
    if (new.claim, new.unit) != (old.claim, old.unit):
        if not ledger.registers.were_drawn_evenly or old.unit == "rater":
            amendments = replace(amendments, redrawn_after=ledger.counts.issued)
        # Open queries got their items by the old claim's rules.
        withdrawn = ledger.withdraw(list(ledger.open_queries))
        ledger.registers.sittings.open.clear()
    return [*withdrawn, *ledger.amend(entry, amendments, changes=has_data(ledger))]


def _entry_for(ledger: Ledger, wanted: Question) -> QuestionChanged:
    """What is left out stays as it is. It has an `outcome` only once a question has stated one."""
    old, given = ledger.settings, wanted.model_dump(exclude_none=True)
    entry = replace(ledger.question, **{k: v for k, v in given.items() if k not in SCALE})
    if wanted.goal or "top" in wanted.model_fields_set:
        entry = replace(entry, top=wanted.top)
    if scale := {name: given[name] for name in SCALE if name in given}:
        if old.outcome and "sigma" not in scale:
            scale = old.outcome.model_dump(include={"low", "high"}, exclude_none=True) | scale
        entry = replace(entry, outcome=OutcomeScale.parse(with_outcome(scale)["outcome"]))
        if entry.outcome != old.outcome and not old.periods:
            cause = "only an experiment by periods keeps what it needs to change its range"
            raise InvalidInputError(cause, "create another", field=next(iter(scale)))
    return entry
