"""Routes for an experiment that goes by periods. Their docstrings appear on the OpenAPI page."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Response

from psne.models.periods import Period, PeriodList, PeriodPage, PeriodTotals, Split
from psne.models.status import Status
from psne.status.tables import period_page

from ..http.bodies import JsonRoute
from ..http.common import ONE, PAGE, Limit, Name, Offset, UseCases, json_reply
from ..usecases import experiments as usecases
from .openapi import errors

router = APIRouter(route_class=JsonRoute)

_PeriodName = Annotated[str, Path(description="Any short text.", examples=["2027-01-15"])]
_EXAMPLE = {
    "totals": [
        {"option": "red", "count": 10400, "sum": 520},
        {"option": "blue", "count": 10350, "sum": 566},
    ]
}


@router.get(f"{ONE}/split", response_model=Split, responses=errors(404, 409, 422))
def split(name: Name, experiments: UseCases) -> Response:
    """How to divide the traffic now. Assign visitors at random, and keep to it for a period."""
    return json_reply(experiments.split(name))


@router.put(
    f"{ONE}/periods/{{period:path}}", response_model=Status, responses=errors(404, 409, 413, 422)
)
def report_period(
    name: Name,
    period: _PeriodName,
    sent: Annotated[PeriodTotals, Body(examples=[_EXAMPLE])],
    experiments: UseCases,
) -> Response:
    """Count a period's totals. The same again changes nothing, and others need `replace`."""
    one = Period.parse({"period": period, "totals": sent.totals, "shares": sent.shares})
    listed = PeriodList.parse({"periods": [one], "replace": sent.replace})
    return json_reply(usecases.report(experiments, name, listed))


@router.delete(
    f"{ONE}/periods/{{period:path}}", response_model=Status, responses=errors(404, 409, 422)
)
def delete_period(name: Name, period: _PeriodName, experiments: UseCases) -> Response:
    """Remove a period, and judge afresh. Removing one that is not there changes nothing."""
    return json_reply(usecases.delete_period(experiments, name, period))


@router.post(f"{ONE}/periods", response_model=Status, responses=errors(404, 409, 413, 422))
def report_periods(name: Name, sent: PeriodList, experiments: UseCases) -> Response:
    """The same for several periods: all of them are stored, or none."""
    return json_reply(usecases.report(experiments, name, sent))


@router.get(f"{ONE}/periods", response_model=PeriodPage, responses=errors(404, 422))
def periods(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """The periods that were reported, with their totals, in pages."""
    return json_reply(experiments.read(name, period_page, offset, limit))
