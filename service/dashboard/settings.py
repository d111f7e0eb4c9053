"""An experiment's settings as the fields of a form, and back.

The page hides the fields that do not apply to the choices made, so those are passed over.
"""

from collections.abc import Mapping
from typing import Any

from psne.errors import InvalidInputError
from psne.ledger import Ledger
from psne.models.kinds import ARMS, KINDS, Kind
from psne.models.settings import GOAL_PARAMETERS, Settings, with_outcome

from .fields import ON_THE_FORM, shown
from .forms import Form

_ASKED_APART = ("goal", "claim", "unit", "panel", *GOAL_PARAMETERS)
_PLAIN = [k for k in ON_THE_FORM if k not in _ASKED_APART]


def new_settings(form: Form) -> Settings:
    fixed = {"name": form.text("name").strip(), "kind": form.text("kind")}
    return _parsed(form, fixed, is_new=True)


def corrected_settings(form: Form, old: Settings) -> Settings:
    """What the form has no field for stays as it was."""
    return _parsed(form, old.model_dump(exclude={*ON_THE_FORM, "outcome"}), is_new=False)


def question_in(form: Form, kind: Kind) -> dict[str, Any]:
    """The goal with its parameters, the claim and the unit."""
    goal = form.text("goal") or "winner"
    if kind is ARMS or (goal == "ranking" and not kind.has_sides):
        goal = "winner"
    fields = {"goal": goal} | form.values(shown(GOAL_PARAMETERS, f"goal-{goal}"))
    if kind.has_sides and (claim := "long-run" if goal == "equilibrium" else form.text("claim")):
        fields["claim"] = claim
    if kind.has_sides and (unit := "vote" if goal == "equilibrium" else form.text("unit")):
        fields["unit"] = unit
    return fields


def panel_in(form: Form) -> list[str] | None:
    """A new experiment's raters, if they are to weigh equally."""
    if not form.text("is_panel"):
        return None
    if not (raters := form.names("raters")):
        raise InvalidInputError("raters: they are to weigh equally, so name them")
    return raters


def form_of(settings: Settings, scale: Mapping[str, float]) -> Form:
    return Form.of({**settings.model_dump(include={*ON_THE_FORM}, exclude_none=True), **scale})


def stated_range(ledger: Ledger) -> dict[str, float]:
    """A range that is only assumed stays off a form, since sending it back would confirm it."""
    outcome = ledger.settings.outcome
    return outcome.model_dump(exclude_none=True) if outcome and not ledger.is_range_assumed else {}


def _parsed(form: Form, fixed: Mapping[str, Any], *, is_new: bool) -> Settings:
    # An unknown kind is refused with the other settings.
    kind = KINDS.get(fixed["kind"], ARMS)
    way = "by-period" if form.text("periods") == "yes" and not kind.has_sides else "by-query"
    fields = {**fixed, **form.values(shown(_PLAIN, f"for-{kind.name}", way))}
    if lacking := [field for field in kind.label_fields if field not in fields]:
        raise InvalidInputError(f"{lacking[0]}: there are none; write one on each line")
    if way == "by-query":
        fields |= question_in(form, kind)
    if is_new and form.file("items") is None:
        fields.pop("claim", None)
    if kind.has_sides and fields["goal"] != "equilibrium":
        fields["panel"] = panel_in(form) if is_new else form.lines("panel") or None
    return Settings.parse(with_outcome(fields))
