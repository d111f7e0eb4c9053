import psne
from tests.support.api import Study, body
from tests.support.transfers import export, rows_of

SETTINGS = {"kind": "arms", "options": ["red", "blue"], "periods": True, "control": "blue"}


def totals(red, blue=500):
    return [
        {"option": "red", "count": 10_000, "sum": red},
        {"option": "blue", "count": 10_000, "sum": blue},
    ]


def put(study, period, sent, status=200, **more):
    return body(
        study.http.put(f"{study.url}/periods/{period}", json={"totals": sent, **more}), status
    )


def test_period_counts_once_on_any_server_and_can_be_restated(study, start):
    study.create(**SETTINGS)
    other = Study(start())
    assert [each["share"] for each in body(study.http.get(f"{study.url}/split"))["shares"]] == [
        0.5
    ] * 2
    first = put(study, "15/01/2027", totals(520))
    assert put(other, "15/01/2027", totals(520)) == first
    assert "replace" in put(other, "15/01/2027", totals(900), 409)["detail"]
    second = put(other, "16/01/2027", totals(530))
    assert study.status() == Study(start()).status() == second
    assert (second["basis"]["periods"], second["samples"]["answered"]) == (2, 40_000)

    restated = put(study, "15/01/2027", totals(900), replace=True)
    assert (restated["state"], restated["lifts"][0]["option"]) == ("identified", "red")
    assert other.status() == Study(start()).status() == restated
    assert [
        (row["period"], row["option"], float(row["sum"])) for row in rows_of(export(study))
    ] == [
        ("15/01/2027", "red", 900),
        ("15/01/2027", "blue", 500),
        ("16/01/2027", "red", 530),
        ("16/01/2027", "blue", 500),
    ]


def test_refusals_name_the_remedy_and_store_nothing(study):
    study.create(**SETTINGS)
    before = study.status()
    assert "/split" in body(study.http.post(f"{study.url}/queries"), 409)["detail"]
    assert "impossible" in put(study, "mon", totals(20_000), 422)["detail"]
    assert "period" in put(study, "x" * 201, totals(1), 422)["detail"]
    imported = study.http.post(f"{study.url}/imports", content="option,value\nred,1\n")
    assert "PUT /periods/NAME" in body(imported, 409)["detail"]
    assert study.status() == before


def test_client_and_process_agree(client, fresh_name):
    settings = {"options": ["red", "blue"], "periods": True, "control": "blue", "seed": 3}
    both = client.arms(fresh_name, **settings), psne.Experiment.arms(fresh_name, **settings)
    remote, local = (
        (study.report("mon", totals(540)), study.split(), list(study.periods())) for study in both
    )
    remote[0].last_answer_at = None
    assert remote == local
