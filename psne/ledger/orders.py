"""When an owner may pause, resume, cancel or raise the budget."""

from ..errors import InvalidInputError, WrongStateError
from ..models.ask_tell import UNFINISHED, ExperimentState
from ..run import Run
from .entries import Halted, Order


def is_news(order: Order, state: ExperimentState, run: Run) -> bool:
    """False for an order that already holds, so a retry is safe. Raises if it is refused."""
    has_ended = state not in UNFINISHED
    if isinstance(order, Halted):
        if state == (order.halt or "running"):
            return False
        if has_ended:
            remedy = "raise its budget" if not run.sampler.plans_its_budget else "create another"
            remedy = "add items" if run.verdict and run.verdict.out_of_items else remedy
            raise _ended(state, remedy if state == "budget_exhausted" else "create another")
        return True
    if order.budget == run.budget:
        return False
    if has_ended and state != "budget_exhausted":
        raise _ended(state, "create another")
    if run.sampler.plans_its_budget:
        raise WrongStateError(
            f"budget: {run.sampler.name} divides its budget up in advance; "
            "create another experiment with a larger one"
        )
    if run.budget is None:
        raise InvalidInputError("budget: this experiment has none to raise; pause or cancel it")
    if order.budget < run.budget:
        raise InvalidInputError(f"budget: it can only be raised; send more than {run.budget}")
    return True


def _ended(state: ExperimentState, remedy: str) -> WrongStateError:
    return WrongStateError(f"state: the experiment has ended as {state}; {remedy} to go on")
