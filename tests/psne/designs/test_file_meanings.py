"""Files and changes that once gave a false verdict by one way in and not by another."""

import csv
import io
import random

import numpy as np
import pytest

import psne
from psne.files.periods import read_periods
from psne.ledger.entries import Halted
from psne.models.votes import Reading
from tests.psne.designs.test_ways_in import as_csv, exported
from tests.support.ledgers import Driver

PANEL = ["ann", "bo", "cy"]
GAME = {"rows": ["x", "y"], "columns": ["p", "q"], "seed": 0}


def codes(result):
    return [doubt.code for doubt in result.doubts]


def take(experiment, data, **reading):
    data = data if isinstance(data, bytes) else as_csv(data)
    return experiment.import_votes(io.BytesIO(data), **reading).status


def arms(**fields):
    return psne.Experiment.arms(**{"options": ["a", "b"], "seed": 0} | fields)


def ramp(days=range(10)):
    """b is a fifth better every day, and gets most of the traffic once the level has halved."""
    return [
        {"date": f"2027-01-{day + 1:02}", "option": option, "count": n, "sum": round(n * rate)}
        for day in days
        for level, counts in [(0.1, (9000, 1000)) if day < 5 else (0.05, (1000, 9000))]
        for option, n, rate in zip("ab", counts, (level, 1.2 * level), strict=True)
    ]


def test_an_import_compares_arms_within_each_date():
    status = take(arms(), ramp())
    assert (status.certified, status.answer.winner, status.basis.periods) == (True, "b", 10)
    assert psne.analyze(ramp()).message == status.message
    assert take(arms(), ramp(), ignore="date").answer.winner == "a"


def test_a_file_for_each_arm_meets_by_date_and_costs_nothing():
    study = arms()
    first = take(study, [row for row in ramp() if row["option"] == "a"])
    assert "nothing to compare them to" in first.warnings[0]
    both = take(study, [row for row in ramp() if row["option"] == "b"])
    assert (both.rivals, both.changes, both.warnings) == (take(arms(), ramp()).rivals, 0, [])


def test_new_days_cost_nothing_and_more_of_an_old_day_is_a_change():
    study = arms()
    take(study, ramp(range(4)))
    assert take(study, ramp(range(8))).changes == 0
    status = take(study, ramp([*range(8), 7]))
    assert (status.basis.periods, status.changes, status.delta_bound) == (8, 1, 0.1)


def test_a_corrected_or_resorted_file_of_known_days_is_refused():
    take(study := arms(), week := ramp(range(7)))
    corrected = [*week[:-1], week[-1] | {"sum": 1}]
    for rows in corrected, sorted(ramp(range(8)), key=lambda row: row["option"]):
        with pytest.raises(psne.InvalidInputError, match="was imported before"):
            take(study, rows)
    assert study.status().samples.answered == 70_000
    assert take(study, ramp(range(10))).samples.answered == 100_000
    assert take(study, corrected, batch="phones").basis.periods == 17


def test_periods_survive_saving_a_void_and_an_export():
    study, rows = arms(), [row | {"rater": "shop"} for row in ramp()]
    take(study, rows)
    take(study, [*rows, rows[0] | {"count": 900, "sum": 900, "rater": "bot"}])
    study.save(file := io.BytesIO())
    study = psne.Experiment.load(io.BytesIO(file.getvalue()))
    reply = study.void(rater="bot", reason="a crawler")
    assert (reply.voided, reply.status.rivals) == (900, take(arms(), ramp()).rivals)
    analysis = psne.analyze(io.BytesIO(exported(study)))
    assert (analysis.answer.winner, analysis.basis.periods) == ("b", 10)
    assert take(arms(), exported(study)).changes == reply.status.changes == 2


def test_a_mix_refuses_periods_by_every_way():
    rows = [
        {"date": "2027-01-01", "row": row, "column": column, "count": 9000, "sum": 4500}
        for row in "xy"
        for column in "pq"
    ]
    mix = {"goal": "equilibrium", "epsilon": 0.1}
    with pytest.raises(psne.InvalidInputError, match="not proved for a level that drifts"):
        take(psne.Experiment.game(**GAME, **mix), rows)
    assert take(psne.Experiment.game(**GAME, **mix), rows, ignore="date").certified
    take(study := psne.Experiment.game(**GAME), rows)
    with pytest.raises(psne.WrongStateError, match="came by period"):
        study.set_goal(**mix)


def play_batches(study, rng, rates, size=2000):
    for rate in rates:
        for query in study.ask(10, max_samples=size):
            query.answer(count=query.samples, sum=int(rng.binomial(query.samples, rate)))


@pytest.mark.parametrize("seed", range(4))
def test_an_export_keeps_batches_so_a_rising_level_makes_no_winner(seed):
    study = arms(options=list("abcde"), seed=seed)
    play_batches(study, np.random.default_rng(seed), np.linspace(0.05, 0.1, 25))
    data = exported(study)
    assert not psne.analyze(io.BytesIO(data)).certified
    assert take(arms(options=list("abcde")), data).rivals == study.status().rivals
    with pytest.raises(psne.InvalidInputError, match="batches are no periods; create"):
        read_periods(io.BytesIO(data), Reading(), "arms", "monday")


def test_a_batch_that_waits_for_answers_is_no_evidence_until_a_later_export_has_them():
    study, copy = arms(), arms()
    while not study.status().certified:
        *prompt, slow = study.ask(8, max_samples=50)
        for query in prompt:
            query.answer(count=query.samples, sum=query.samples * query.i)
        assert not psne.analyze(io.BytesIO(exported(study))).certified
        assert not take(copy, exported(study)).certified
        slow.answer(count=slow.samples, sum=slow.samples * slow.i)
    status = take(copy, exported(study))
    assert (status.certified, status.rivals, status.changes) == (True, study.status().rivals, 0)


def drifting(study, rng, rounds=60):
    for step in range(rounds):
        for query in study.ask(20):
            query.answer(value=float(rng.random() < (0.2 if step < 25 else 0.8)))
    return study


def test_samples_that_were_set_aside_for_drift_stay_so_in_an_export():
    study = drifting(arms(), np.random.default_rng(0))
    assert "Since that showed" in study.status().warnings[0]
    copy = take(arms(), exported(study))
    assert (copy.warnings, copy.certified) == (study.status().warnings, False)


def test_a_mix_is_refused_once_batches_have_drifted_and_not_before():
    for rates, drifts in ((np.linspace(0.3, 0.5, 12), True), ([0.4] * 12, False)):
        play_batches(study := psne.Experiment.game(**GAME), np.random.default_rng(0), rates)
        if drifts:
            with pytest.raises(psne.WrongStateError, match=r"drifted.*keep the goal winner"):
                study.set_goal("equilibrium", epsilon=0.05)
        else:
            status = study.set_goal("equilibrium", epsilon=0.05)
            assert (status.certified, status.doubts, status.delta_bound) == (True, [], 0.1)


def test_a_mix_under_drift_is_in_doubt_and_its_export_too():
    study = psne.Experiment.game(**GAME, goal="equilibrium", epsilon=0.01)
    (doubt,) = drifting(study, np.random.default_rng(0)).status().doubts
    assert (doubt.code, "winner" in doubt.message) == ("drift", True)
    assert codes(psne.analyze(io.BytesIO(exported(study)))) == ["drift"]
    assert study.set_goal("winner").doubts == []


@pytest.mark.parametrize("has_items", [False, True])
def test_a_sheet_sorted_by_winner_gives_a_panel_no_false_winner(has_items):
    def certifies(seed):
        rng = random.Random(seed)
        rows = [
            {"item": f"t{k}", "rater": rater, "left": "a", "right": "b", "winner": rng.choice("ab")}
            for k in range(120)
            for rater in PANEL[: 2 + (k % 3 > 0)]
        ]
        study = psne.Experiment.duel(options=["a", "b"], claim="new-items", panel=PANEL)
        if has_items:
            contents = {"a": "x", "b": "y"}
            study.set_items(
                [{"id": f"t{k}", "prompt": "?", "contents": contents} for k in range(200)]
            )
        return take(study, sorted(rows, key=lambda row: row["winner"])).certified

    assert sum(map(certifies, range(20))) <= 1


def test_an_export_brings_its_direction_and_range():
    study = arms(better="lower", outcome={"low": 0, "high": 500})
    study.run(lambda query: 100 if query.option == "b" else 400)
    analysis = psne.analyze(io.BytesIO(data := exported(study)))
    assert (analysis.certified, analysis.answer.winner, analysis.doubts) == (True, "b", [])
    other = arms(outcome={"low": 0, "high": 500})
    assert codes(take(other, data)) == ["other_settings"]
    assert codes(take(other, data, ignore="psne_better")) == []


def test_an_export_that_waits_for_answers_is_in_doubt_until_a_later_one_has_them():
    study, copy = (psne.Experiment.duel(options=["a", "b"], seed=0) for _ in range(2))
    queries = study.ask(60)
    for query in queries[30:]:
        query.answer(winner="left" if query.left == "a" else "right")
    assert not study.status().certified
    assert codes(psne.analyze(io.BytesIO(exported(study)))) == ["answers_outstanding"]
    assert codes(take(copy, early := exported(study))) == ["answers_outstanding"]
    for query in queries[:30]:
        query.answer(winner="left" if query.left == "a" else "right")
    assert codes(take(copy, exported(study))) == codes(take(copy, early)) == []


def test_exports_that_were_joined_count_each_outcome_once():
    study = psne.Experiment.duel(options=["a", "b"], seed=0)
    for query in study.ask(4):
        query.answer(winner="left" if query.left == "a" else "right")
    data = exported(study)
    analysis = psne.analyze(io.BytesIO(data + data.partition(b"\n")[2] * 9))
    assert (analysis.certified, analysis.samples, analysis.rows.skipped) == (False, 4, 36)


@pytest.mark.parametrize(
    ("ab", "ba", "expected"),
    [
        # For each order: its votes, and how many of them the left won.
        ((900, 630), (100, 70), ["lopsided_sides"]),
        ((900, 630), (100, 30), []),
        ((900, 540), (0, 0), ["lopsided_sides"]),
        ((900, 800), (0, 0), []),
    ],
)
def test_lopsided_sides_are_a_doubt_where_they_could_explain_the_lead(ab, ba, expected):
    rows = [
        {"left": left, "right": right, "winner": left if k < wins else right}
        for left, right, (votes, wins) in (("a", "b", ab), ("b", "a", ba))
        for k in range(votes)
    ]
    study = psne.Experiment.duel(options=["a", "b"])
    assert codes(psne.analyze(rows)) == codes(take(study, rows)) == expected
    assert codes(psne.analyze(io.BytesIO(exported(study)))) == expected
    assert psne.analyze(io.BytesIO(exported(study)), shuffled=True).doubts == []
    assert codes(psne.analyze(rows, shuffled=True)) == codes(take(study, rows, shuffled=True)) == []
    assert study.status().changes == 0


@pytest.mark.parametrize(("bad", "expected"), [(30, ["skipped_rows"]), (3, [])])
def test_many_invalid_rows_are_a_doubt(bad, expected):
    rows = [{"option": "ab"[k % 2], "value": "oops" if k < bad else k % 2} for k in range(200)]
    assert codes(psne.analyze(rows, skip_invalid=True)) == expected
    assert codes(take(arms(), rows, skip_invalid=True)) == expected


def test_a_game_may_meet_an_item_once_in_each_cell():
    rows = [
        {"item": k, "row": row, "column": column, "value": value}
        for k in range(200)
        for row, column, value in (("x", "p", 0.5), ("x", "q", 1), ("y", "p", 0), ("y", "q", 0.5))
    ]
    for times, expected in ((1, []), (3, ["repeated_items"])):
        assert codes(psne.analyze(rows * times)) == expected
        assert codes(take(psne.Experiment.game(**GAME), rows * times)) == expected


def test_only_changes_that_look_again_at_data_cost_a_delta():
    study = psne.Experiment.duel(options=["a", "b", "c"], panel=PANEL, seed=0)
    assert study.set_goal(epsilon=0.01).changes == 0
    for query in study.ask(3, rater="ann"):
        query.answer(winner="left")
    assert study.void(rater="bo", reason="left the team").status.changes == 0
    assert study.retire_options(["c"]).changes == 0
    assert study.set_goal("ranking").changes == study.set_goal("ranking").changes == 1
    status = study.void(rater="ann", reason="misread the task").status
    assert (status.changes, status.delta_bound, status.panel) == (2, 0.15, ["cy"])


def test_arms_are_not_told_to_change_a_claim():
    study = arms()
    items = [{"id": f"t{k}", "prompt": "?", "contents": {"a": "x", "b": "y"}} for k in range(2)]
    study.set_items(items[:1])
    study.ask()[0].answer(value=1)
    with pytest.raises(psne.WrongStateError, match=r"; create another experiment for them$"):
        study.add_items(items)


def duel(items=0, options="ab", **fields):
    study = psne.Experiment.duel(options=list(options), seed=0, **fields)
    contents = dict.fromkeys(options, "x")
    if items:
        study.set_items(
            [{"id": f"t{k}", "prompt": "?", "contents": contents} for k in range(items)]
        )
    return study


def first_wins(study, raters=(None,)):
    while queries := [query for rater in raters for query in study.ask(rater=rater)]:
        for query in queries:
            query.answer(winner="left" if query.left < query.right else "right")
    return study


def test_draws_from_other_items_are_no_draws_from_these():
    copy = duel(1000, claim="new-items")
    assert take(copy, exported(first_wins(duel(100, claim="new-items")))).certified
    assert not copy.set_goal(claim="these-items").certified


def test_draws_are_kept_only_for_a_panel_that_was_dealt_the_same_items():
    live = first_wins(duel(60, claim="these-items", panel=PANEL), PANEL)
    assert take(duel(60, claim="these-items", panel=PANEL), exported(live)).certified
    other = take(duel(60, claim="these-items", panel=PANEL[::-1]), exported(live))
    assert (other.certified, "dealt to other raters" in other.warnings[0]) == (False, True)


def test_a_paused_export_and_one_with_batches_say_that_answers_are_out():
    paused = Driver(options=["a", "b"])
    for query in paused.ask(60)[30:]:
        paused.tell(query, winner="left" if query.left == "a" else "right")
    paused.ledger.obey(Halted("paused"))
    assert paused.ledger.is_awaiting_loose
    study = arms()
    study.ask(5)[0].answer(value=1)
    for query in study.ask(2, max_samples=5):
        query.answer(count=query.samples, sum=0)
    assert take(arms(), exported(study)).doubts[0].code == "answers_outstanding"


def test_batches_that_waited_behind_a_slow_one_count_once_it_has_closed():
    study, copy = arms(), arms()
    slow, *rest = study.ask(4, max_samples=10)
    for _ in range(4):
        for query in rest:
            query.answer(count=query.samples, sum=query.samples * query.i)
        rest = study.ask(4, max_samples=10)
    assert not take(copy, exported(study)).certified
    slow.answer(skip=True)
    assert take(copy, exported(study)).certified == study.status().certified is True


def test_a_void_at_the_source_is_not_lost_on_a_copy_or_in_joined_exports():
    study, copy = first_wins(duel(), ["ann", "bo"]), duel()
    take(copy, before := exported(study))
    study.void(rater="bo", reason="misread the task")
    with pytest.raises(psne.InvalidInputError, match=r"by 'bo'.*void them here too"):
        take(copy, exported(study))
    copy.void(rater="bo", reason="misread the task")
    assert take(copy, exported(study)).samples == study.status().samples
    rows = [row for data in (before, exported(study)) for row in rows_in(data)]
    with pytest.raises(psne.InvalidInputError, match="use only the latest export"):
        psne.analyze(rows)
    with pytest.raises(psne.InvalidInputError, match="use only the latest export"):
        take(duel(), [{k: row[k] for k in rows[0]} for row in rows])


def rows_in(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def test_an_export_says_that_options_were_retired():
    study = first_wins(duel(options="abc"))
    study.retire_options(["a"])
    assert codes(psne.analyze(io.BytesIO(exported(first_wins(study))))) == ["retired_options"]


def test_an_export_without_its_ids_or_with_a_row_of_totals_keeps_its_meaning():
    study = arms(better="lower")
    play_batches(study, np.random.default_rng(0), np.linspace(0.05, 0.5, 10))
    rows = rows_in(exported(study))
    whole = psne.analyze(rows)
    edited = [{key: row[key] for key in row if key != "outcome_id"} for row in rows]
    edited = psne.analyze([dict.fromkeys(edited[0], "") | {"psne_better": "text"}, *edited])
    assert (edited.better, edited.basis, edited.rivals) == ("lower", whole.basis, whole.rivals)


def test_a_report_refuses_an_export_whose_direction_differs():
    study = arms(periods=True, better="lower")
    study.report("monday", [{"option": option, "count": 10, "sum": 5} for option in "ab"])
    assert read_periods(io.BytesIO(exported(study)), Reading(), "arms", better=study.split().better)
    with pytest.raises(psne.InvalidInputError, match="in which 'lower' is better"):
        read_periods(io.BytesIO(exported(study)), Reading(), "arms")


def test_a_split_has_the_doubts_of_the_verdict_that_it_follows():
    study = arms(periods=True)
    totals = [
        {"option": "a", "count": 9000, "sum": 900},
        {"option": "b", "count": 3000, "sum": 900},
    ]
    assert (
        codes(study.report("monday", totals)) == codes(study.split()) == ["sample_ratio_mismatch"]
    )


def test_drift_in_batches_that_were_open_at_the_change_of_goal_is_a_doubt():
    study = psne.Experiment.game(**GAME)
    play_batches(study, np.random.default_rng(0), [0.2] * 3)
    late = study.ask(10, max_samples=2000)
    assert study.set_goal("equilibrium", epsilon=0.001).doubts == []
    for query in late:
        query.answer(count=query.samples, sum=query.samples)
    assert codes(study.status()) == ["drift"]


def test_days_added_to_an_export_go_by_their_dates():
    take(study := arms(), ramp(range(2)))
    rows = [row | {"date": ""} for row in rows_in(exported(study))]
    rows += [dict.fromkeys(rows[0], "") | row for row in ramp(range(2, 10))]
    for result in psne.analyze(rows), take(arms(), rows):
        assert (result.answer.winner, result.basis.periods, result.doubts) == ("b", 10, [])


def test_totals_that_were_exported_without_their_batches_are_in_doubt():
    take(study := arms(), ramp())
    rows = [{k: row[k] for k in row if k != "psne_batch"} for row in rows_in(exported(study))]
    assert codes(psne.analyze(rows)) == codes(take(arms(), rows)) == ["pooled_periods"]
    take(pooled := arms(), ramp(), ignore="date")
    assert psne.analyze(io.BytesIO(exported(pooled))).doubts == []


def test_a_panels_export_fits_a_panel_with_the_same_voids():
    live, copy = duel(panel=PANEL), duel(panel=PANEL)
    for study in live, copy:
        study.void(rater="cy", reason="left the team")
    status = take(copy, exported(first_wins(live, PANEL[:2])))
    assert (status.certified, status.doubts) == (True, [])


def test_a_files_doubt_goes_with_the_last_vote():
    rows = [{"left": "a", "right": "b", "winner": "ab"[k % 2], "rater": "x"} for k in range(20)]
    assert codes(take(study := duel(), rows)) == ["lopsided_sides"]
    assert study.void(rater="x", reason="shown in one order").status.doubts == []


def test_the_doubt_about_lost_batches_outlasts_another_export_and_a_column_of_dates():
    take(study := arms(), ramp())
    rows = [{k: row[k] for k in row if k != "psne_batch"} for row in rows_in(exported(study))]
    take(copy := arms(), rows)
    assert codes(psne.analyze(io.BytesIO(exported(copy)))) == ["pooled_periods"]
    assert codes(psne.analyze([row | {"date": ""} for row in rows])) == ["pooled_periods"]


def test_a_file_for_each_arm_may_have_its_own_name_and_is_refused_if_joined_and_sent_again():
    study, (a, b) = arms(), ([row for row in ramp() if row["option"] == own] for own in "ab")
    take(study, a, batch="first")
    assert take(study, b, batch="second").answer.winner == "b"
    take(study := arms(), a)
    take(study, b)
    with pytest.raises(psne.InvalidInputError, match="was imported before"):
        take(study, a + b)


def test_a_report_refuses_an_export_whose_doubt_it_would_hide():
    study = arms(options=["a", "b", "c"], periods=True)
    study.report("monday", [{"option": option, "count": 10, "sum": 5} for option in "abc"])
    study.retire_options(["c"])
    with pytest.raises(psne.InvalidInputError, match="in doubt"):
        read_periods(io.BytesIO(exported(study)), Reading(), "arms")


def test_draws_are_not_kept_for_as_many_other_items():
    live = first_wins(duel(1000, claim="these-items"))
    drawn = {row["item"] for row in rows_in(exported(live))}
    ids = [*drawn, *(f"other{k}" for k in range(1000 - len(drawn)))]
    copy = duel(claim="these-items")
    copy.set_items([{"id": id_, "prompt": "?", "contents": {"a": "x", "b": "x"}} for id_ in ids])
    assert not take(copy, exported(live)).certified


def test_votes_that_a_panel_did_not_use_count_under_another_claim():
    votes = {"left": "a", "right": "b", "winner": "tie"}
    rows = [votes | {"item": f"t{k}", "rater": rater} for k in range(30) for rater in PANEL]
    take(study := duel(30, claim="these-items", panel=PANEL), rows, shuffled=True)
    assert psne.analyze(io.BytesIO(exported(study))).samples == 30
    assert psne.analyze(io.BytesIO(exported(study)), claim="long-run").samples == 90


def test_changes_here_and_at_the_source_add_up():
    study, copy = duel(), duel()
    for step in range(2):
        study.ask()[0].answer(winner="tie")
        study.set_goal(epsilon=0.01 + step / 100)
        take(copy, exported(study))
        copy.set_goal(epsilon=0.01 + step / 100)
    assert copy.status().changes == 4


def test_two_experiments_periods_stay_apart_though_they_share_their_dates():
    def site(rate, counts):
        totals = zip("ab", counts, strict=True)
        rows = [{"date": "2027-01-01", "option": o, "count": n, "sum": n * rate} for o, n in totals]
        take(study := arms(), rows)
        return exported(study)

    first, second = site(0.05, (90_000, 10_000)), site(0.25, (10_000, 90_000))
    joined = rows_in(first) + rows_in(second)
    assert (psne.analyze(joined).certified, take(arms(), joined).certified) == (False, False)
    take(copy := arms(), first)
    with pytest.raises(psne.InvalidInputError, match="was imported before"):
        take(copy, second)
    assert not take(copy, second, batch="second site").certified


def test_many_rows_without_a_date_are_a_doubt_and_a_few_are_not():
    many = ramp(range(2)) + [row | {"date": ""} for row in ramp(range(2, 10))]
    assert codes(psne.analyze(many)) == codes(take(arms(), many))
    assert "pooled_periods" in codes(psne.analyze(many))
    assert psne.analyze([*ramp(), {"date": "", "option": "a", "count": 9, "sum": 1}]).doubts == []


def test_repeats_on_a_files_own_items_are_offered_only_a_claim_that_can_count_them():
    rows = [
        {"left": "ab"[k % 2], "right": "ba"[k % 2], "winner": "a", "item": 1} for k in range(40)
    ]
    (doubt,) = take(study := duel(), rows).doubts
    assert ("new-items" in doubt.message, "these-items" in doubt.message) == (True, False)
    assert study.set_goal(claim="new-items").doubts == []


def test_an_export_keeps_its_draws_when_joined_to_itself_and_its_range_with_decimal_commas():
    rows = rows_in(exported(first_wins(duel(200, claim="these-items"))))
    assert take(duel(200, claim="these-items"), rows * 2).certified
    rows = [{"option": o, "value": v, "psne_low": "0,5", "psne_high": "9"} for o, v in ("a1", "b9")]
    assert psne.analyze(rows * 50).answer.winner == "b"
