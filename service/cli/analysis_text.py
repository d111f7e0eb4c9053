"""Prints an analysis, and what was read from a file."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor, log10
from typing import TYPE_CHECKING

from .terminal import printable, say, say_table

if TYPE_CHECKING:
    from psne.analysis.models import Analysis, Measured
    from psne.models.status import Estimate
    from psne.models.votes import Columns, RowCounts

_MOST_ROWS = 10
_MOST_COLUMNS = 40


def show_analysis(analysis: "Analysis", *, show_all: bool) -> None:
    say(analysis.message, style="bold")
    for warning in analysis.warnings:
        say(f"Warning: {warning}", style="yellow")
    say()
    say_table(_facts(analysis))
    most = None if show_all else _MOST_ROWS
    _show_next_batch(analysis, most)
    if analysis.win_rates:
        _show_duel(analysis, most)
    else:
        _show_values(analysis, most)
        _show_lifts(analysis, most)


def row_facts(rows: "RowCounts") -> list[tuple[str, str]]:
    facts = [("rows", f"{rows.read:,} read, {rows.used:,} used, {rows.skipped:,} skipped")]
    for fate, omissions in (("skipped", rows.reasons), ("ignored", rows.ignored)):
        for each in omissions:
            lines = ", ".join(map(str, each.lines)) + ", ..." * (each.count > len(each.lines))
            facts.append((fate, f"{each.count:,}: {each.reason} (at {lines})"))
    return facts


def column_facts(columns: "Columns") -> list[tuple[str, str]]:
    named = (("columns used", columns.used), ("not used", columns.ignored))
    return [
        (title, ", ".join(names[:_MOST_COLUMNS]) + ", ..." * (len(names) > _MOST_COLUMNS))
        for title, names in named
        if names
    ]


def _facts(analysis: "Analysis") -> list[tuple[str, str]]:
    settings = f"{analysis.kind}, delta {analysis.delta:g}, epsilon {analysis.epsilon:g}"
    if not analysis.win_rates:
        settings += f", {analysis.better} is better"
    facts = [("settings", settings), ("layout", analysis.layout), *row_facts(analysis.rows)]
    facts += column_facts(analysis.columns)
    if periods := analysis.basis.periods:
        facts.append(("periods", f"{periods:,}; values are compared only within each"))
    if analysis.claim != "long-run" and analysis.basis.repeats:
        counting = "a pair's votes on one item count as one sample, unless --claim long-run"
        facts.append(("items", f"{analysis.basis.items:,}; {counting}"))
    if analysis.places:
        facts.append(
            (
                "places" if analysis.certified else "likely places",
                "; ".join(map(", ".join, analysis.places)),
            )
        )
    if analysis.mix:
        is_sure = analysis.certified and analysis.goal == "equilibrium"
        facts.append(("mix" if is_sure else "likely mix", str(analysis.mix)))
    if analysis.value and analysis.kind == "game":
        facts.append(("value", "{} ({})".format(*_estimate(analysis.value, ".4g"))))
    if analysis.safest:
        facts.append(
            ("safest", f"{analysis.safest.label}, at worst about {analysis.safest.worst:.3g}")
        )
    if score := analysis.left_score:
        facts.append(
            ("sides", "between equals the left scores {} ({})".format(*_estimate(score, ".0%")))
        )
    if needed := analysis.samples_needed:
        facts.append(("still needs", f"roughly {needed.low:,} to {needed.high:,} samples"))
    return facts


def _show_next_batch(analysis: "Analysis", most: int | None) -> None:
    batch = analysis.ask_next
    title = f"Ask these {sum(each.samples for each in batch):,} next, and analyze again"
    heading, names = "of", [each.name for each in batch]
    if analysis.win_rates and batch:
        title += "; shuffle the sides for each vote"
        title += ", and use new items" * (analysis.claim == "new-items")
    # On the way to a winner, one option is in every pair of a batch.
    if analysis.win_rates and len({each.left for each in batch}) == 1:
        heading, names = f"{batch[0].left} against", [str(each.right) for each in batch]
    rows = [(f"{each.samples:,}", name) for each, name in zip(batch, names, strict=True)]
    _show(title, ("samples", heading), rows, most)


def _show_duel(analysis: "Analysis", most: int | None) -> None:
    _show(
        f"{analysis.rivals and analysis.rivals[0].left} against each rival, the closest first",
        ("rival", "won-tied-lost", "win rate", "interval", "settled"),
        [
            (str(each.right), _record(each), *_estimate(each, ".0%"), _yes(each.settled))
            for each in analysis.rivals
        ],
        most,
    )
    _show(
        "Leaderboard; the ranks are certified, and the scores are not",
        ("option", "rank", "score", "votes"),
        [
            (
                each.label,
                " to ".join(dict.fromkeys(map(str, (each.rank_low, each.rank_high)))),
                f"{each.score:.0f}",
                f"{each.samples:,}" + " (too few)" * each.thin,
            )
            for each in analysis.leaderboard
        ],
        most,
    )
    _show(
        "Each option against the opponents that it met; a tie counts half",
        ("option", "votes", "win rate", "interval", "ruled out by"),
        [
            (each.option, f"{each.samples:,}", *_estimate(each, ".0%"), each.beaten_by or "")
            for each in analysis.win_rates
        ],
        most,
    )


def _show_values(analysis: "Analysis", most: int | None) -> None:
    from psne.models.kinds import KINDS

    settled = {rival.name: _yes(rival.settled) for rival in analysis.rivals}
    answer = analysis.answer
    leader = answer and (answer.winner or str(answer))
    cells = {cell.name: cell for cell in [*analysis.cells, *analysis.rivals]}
    # The leader, then its rivals with the closest first, and then the rest of a game.
    names = dict.fromkeys([*([leader] if leader in cells else []), *settled, *cells])
    style = _style_for([cell.mean for cell in cells.values()])
    _show(
        "Means",
        (KINDS[analysis.kind].cell_word, "samples", "mean", "interval", "settled"),
        [
            (
                cell.name,
                f"{cell.samples:,}",
                *_estimate(cell, style),
                "leader" if cell.name == leader else settled.get(cell.name, ""),
            )
            for cell in (cells[str(name)] for name in names)
        ],
        most,
    )


def _show_lifts(analysis: "Analysis", most: int | None) -> None:
    _show(
        f"Lift over {analysis.control}",
        ("option", "lift, %", "interval", "difference", "interval"),
        [
            (lift.option, *_estimate(lift, "+.3g"), *_estimate(lift.difference, "+.3g"))
            for lift in analysis.lifts
        ],
        most,
    )


def _style_for(means: Sequence[float | None]) -> str:
    """Enough digits to show the first two of the least gap between means."""
    known = sorted({float(f"{mean:.12g}") for mean in means if mean is not None})
    gaps = [higher - lower for lower, higher in pairwise(known)]
    if not gaps:
        return ".4g"
    digits = floor(log10(max(map(abs, known)))) - floor(log10(min(gaps))) + 2
    return f"#.{min(digits, 12)}g" if digits > 4 else ".4g"


def _show(
    title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], most: int | None
) -> None:
    if not rows:
        return
    say()
    say(title, style="bold")
    say_table(rows[:most], map(printable, headers))
    if hidden := len(rows) - len(rows[:most]):
        say(f"and {hidden:,} more; --all shows them")


def _record(pair: "Measured") -> str:
    return f"{pair.left_wins:,}-{pair.ties:,}-{pair.right_wins:,}"


def _estimate(estimate: "Estimate", style: str) -> tuple[str, str]:
    if estimate.mean is None:
        return "", ""
    low, high = (
        "?" if end is None else format(end, style) for end in (estimate.low, estimate.high)
    )
    return format(estimate.mean, style), f"{low} to {high}"


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"
