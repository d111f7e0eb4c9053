"""`psne analyze`: the verdict that a file of votes supports."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .terminal import plain_errors, say_json, say_report
from .vote_flags import showing_progress, source_of, suggesting, with_reading

if TYPE_CHECKING:
    from psne.models.votes import Reading

_MOST_ROWS = 10

Delta = Annotated[float, Option(help="The most chance of a false verdict.")]
Epsilon = Annotated[float, Option(help="Differences below this don't matter.")]
Low = Annotated[float | None, Option(help="Game or arms: no value is lower. By default 0.")]
High = Annotated[float | None, Option(help="Game or arms: no value is higher. By default 1.")]
Sigma = Annotated[float | None, Option(help="Game or arms without a range: the noise's sigma.")]


@with_reading
def analyze(
    votes: Annotated[str, Argument(metavar="VOTES", help="A vote file, or - for standard input.")],
    delta: Delta = 0.05,
    epsilon: Epsilon = 0.0,
    low: Low = None,
    high: High = None,
    sigma: Sigma = None,
    better: Annotated[
        str, Option(metavar="higher|lower", help="Game or arms: lower suits latency or errors.")
    ] = "higher",
    control: Annotated[
        str | None, Option(metavar="OPTION", help="Arms: give each lift against this one.")
    ] = None,
    min_periods: Annotated[int, Option(help="With dates: no verdict on fewer periods.")] = 1,
    claim: Annotated[
        str | None,
        Option(
            metavar="new-items|these-items|long-run",
            help="Duel: what the verdict is about. By default new items, if the votes name theirs.",
        ),
    ] = None,
    goal: Annotated[
        str, Option(metavar="winner|ranking|equilibrium", help="What to certify.")
    ] = "winner",
    top: Annotated[
        int | None, Option(help="Ranking: the places that matter. By default all.")
    ] = None,
    show_all: Annotated[bool, Option("--all", help="Show every row of each table.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    *,
    reading: "Reading",
) -> None:
    """Give the verdict that a file of votes supports, or what to ask next."""
    from psne.analysis.presenting import report_of
    from psne.analysis.report import analysis_of
    from psne.analysis.tallied import Terms, tally_votes

    terms = Terms(delta, epsilon, low, high, sigma, better, control, min_periods, claim, goal, top)  # type: ignore[arg-type]
    with plain_errors(), suggesting(["analyze", votes, *terms.flags()], reading):
        with showing_progress() as watch:
            tallied = tally_votes(source_of(votes), reading, terms, trace=True, watch=watch)
        analysis = analysis_of(tallied)
    if as_json:
        say_json(analysis.model_dump(mode="json"))
    else:
        say_report(report_of(analysis), None if show_all else _MOST_ROWS)
