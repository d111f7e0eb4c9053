"""Makes the report of an analysis, with the facts and tables that only a file has."""

from collections.abc import Iterator

from ..models.kinds import KINDS
from ..models.votes import Columns, RowCounts
from ..presenter import report
from ..presenter.goals import GOAL_WORDS
from ..presenter.phrases import counted, figures, listed, yes
from ..presenter.report import Fact, Report, Table
from .models import Analysis

_MOST_COLUMNS = 40


def report_of(analysis: Analysis) -> Report:
    options = len(analysis.win_rates or analysis.cells)
    tables = [
        *GOAL_WORDS[analysis.goal](analysis, options).tables(),
        _next_batch(analysis),
        *(_duel_tables(analysis) if analysis.win_rates else [_means(analysis)]),
        report.lifts_table(analysis, options),
    ]
    notes = [report.promise_of(analysis)] * analysis.certified + [*report.warnings_of(analysis)]
    tables = [table for table in tables if table.rows]
    return Report(analysis.message, report.tone_of(analysis), notes, [*_facts(analysis)], tables)


def row_facts(rows: RowCounts) -> Iterator[Fact]:
    yield "read", f"{rows.used:,} of {counted(rows.read, 'row')} used, {rows.skipped:,} skipped"
    for fate, omissions in (("skipped", rows.reasons), ("ignored", rows.ignored)):
        yield from ((fate, str(each)) for each in omissions)


def column_facts(columns: Columns) -> Iterator[Fact]:
    named = (("columns used", columns.used), ("not used", columns.ignored))
    if columns.reshaped:
        yield "reshaped", "; ".join(columns.reshaped)
    yield from ((title, listed(names, _MOST_COLUMNS)) for title, names in named if names)


def _facts(analysis: Analysis) -> Iterator[Fact]:
    settings = f"{analysis.kind}, {report.confidence_of(analysis)}, epsilon {analysis.epsilon:g}"
    settings += f", {analysis.better} is better" * bool(analysis.cells)
    yield "settings", settings + report.values_of(analysis)
    yield "layout", analysis.layout
    yield from row_facts(analysis.rows)
    yield from column_facts(analysis.columns)
    if periods := analysis.basis.periods:
        yield "periods", f"{periods:,}; values are compared only within each"
    if analysis.unit == "rater":
        yield "raters", f"{analysis.basis.raters:,}; each one's votes on a pair are one sample"
    elif analysis.claim != "long-run" and analysis.basis.repeats:
        counting = "a pair's votes on one item count as one sample, unless the claim is long-run"
        yield "items", f"{analysis.basis.items:,}; {counting}"
    if analysis.left_score:
        mean, interval = figures(analysis.left_score, is_share=True)
        yield "sides", f"between equals the left scores {mean} ({interval})"
    if analysis.samples_needed:
        yield report.forecast_of(analysis.samples_needed).as_fact()


def _next_batch(analysis: Analysis) -> Table:
    title = f"Ask these {sum(each.samples for each in analysis.ask_next):,} next"
    note = "Shuffle the sides for each vote. " * bool(analysis.win_rates)
    note += "Use new raters. " * (analysis.unit == "rater")
    note += "Use new items. " * (analysis.claim == "new-items")
    rows = [(each.name, f"{each.samples:,}") for each in analysis.ask_next]
    return Table("ask-next", (title, "samples"), rows, f"{note}Then analyze the file again.")


def _duel_tables(analysis: Analysis) -> Iterator[Table]:
    rows = [
        (
            str(each.right),
            f"{each.left_wins:,}-{each.ties:,}-{each.right_wins:,}",
            *figures(each, is_share=True),
            yes(each.settled),
        )
        for each in analysis.rivals
    ]
    title = f"{analysis.rivals and analysis.rivals[0].left} against"
    headers = title, "won-tied-lost", "win rate", "interval", "settled"
    yield Table("rivals", headers, rows, bars=analysis.rivals, even=KINDS[analysis.kind].even)
    yield report.leaderboard_table(analysis.leaderboard, 0)
    rows = [
        (each.option, f"{each.samples:,}", *figures(each, is_share=True), each.beaten_by or "")
        for each in analysis.win_rates
    ]
    note = "Each win rate is against the opponents that the option met, and a tie counts half."
    headers = "option", "votes", "win rate", "interval", "ruled out by"
    yield Table("win-rates", headers, rows, note)


def _means(analysis: Analysis) -> Table:
    """Lists the leader, then its rivals with the closest first, and then the rest of a game."""
    settled = {str(analysis.answer): "leader"}
    settled |= {rival.name: yes(rival.settled) for rival in analysis.rivals}
    cells = {cell.name: cell for cell in [*analysis.cells, *analysis.rivals]}
    rows = [
        (name, f"{cells[name].samples:,}", *figures(cells[name]), settled.get(name, ""))
        for name in settled | cells
        if name in cells
    ]
    headers = KINDS[analysis.kind].cell_word, "samples", "mean", "interval", "settled"
    return Table("means", headers, rows)
