"""A saved experiment that imported a file with dates, about which it has a doubt."""

from tests.support.api import body, refusal

NAME = "imported"


def _send(study, rows):
    text = "date,option,count,sum\n2027-01-01,red,oops,1\n2027-01-01,blue,oops,1\n"
    text += "".join(f"2027-01-0{day},{option},1000,{sold}\n" for day, option, sold in rows)
    return study.http.post(f"{study.url}/imports?skip_invalid=true", content=text)


def start(study):
    study.create(kind="arms", options=["red", "blue"])
    body(_send(study, [(1, "red", 50), (1, "blue", 50), (2, "red", 500)]))


def finish(study):
    status = study.status()
    assert (status["state"], status["basis"]["periods"]) == ("running", 2)
    assert [doubt["code"] for doubt in status["doubts"]] == ["skipped_rows"]
    assert "was imported before" in refusal(_send(study, [(2, "red", 499)]), 422)
    status = body(_send(study, [(2, "blue", 50)]))["status"]
    assert (status["answer"]["winner"], status["certified"]) == ("red", True)
    assert (status["basis"]["periods"], status["changes"]) == (2, 0)
