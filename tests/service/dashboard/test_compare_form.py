from tests.support.api import ALL, body
from tests.support.pages import submit, text_of


def outputs(**texts):
    return [("outputs", (f"{name}.csv", text)) for name, text in texts.items()]


def names(http):
    return [each["name"] for each in body(http.get(ALL))["experiments"]]


def test_unusual_column_is_asked_for_in_the_forms_own_words(http):
    files = outputs(a="id,said\n1,x\n", b="id,said\n1,y\n")
    assert "with “Output column”" in text_of(submit(http, "/compare/preview", files))
    assert "with “Output column”" in text_of(submit(http, "/compare", files), 422)
    assert "2 systems on 1 item" in text_of(
        submit(http, "/compare/preview", files, output_column="said")
    )
    assert names(http) == []


def test_taken_name_is_refused_and_its_experiment_is_left_alone(http):
    files = outputs(a="id,output\n1,x\n", b="id,output\n1,y\n")
    text_of(submit(http, "/compare", files, name="taken"))
    assert "exists already" in text_of(submit(http, "/compare", files, name="taken"), 422)
    assert body(http.get(f"{ALL}/taken"))["items"] == 1


def test_plain_form_takes_items_without_prompts(http):
    items = {"items": ("items.csv", "id,a,b\n1,x,y\n")}
    text_of(submit(http, "/", items, name="bare", kind="duel", options="a\nb"))
    assert body(http.get(f"{ALL}/bare"))["items"] == 1


def question_of(http, name):
    status = body(http.get(f"{ALL}/{name}"))
    return status["claim"], status["unit"]


def test_defaults_suit_colleagues_and_a_crowd(http):
    files = outputs(a="id,output\n1,x\n", b="id,output\n1,y\n")
    text_of(submit(http, "/compare", files, name="team"))
    text_of(submit(http, "/compare", files, name="crowd", unit="rater"))
    assert question_of(http, "team") == ("new-items", "vote")
    assert question_of(http, "crowd") == ("these-items", "rater")
    text_of(submit(http, "/experiments/team/crowd", claim="these-items"))
    assert question_of(http, "team") == ("these-items", "rater")
    settings = body(http.get(f"{ALL}/team/crowd"))["settings"]
    assert (settings["quota"], settings["max_workers"]) == (10, 1000)


def test_preview_points_out_repeated_prompts(http):
    text = "id,prompt,output\n" + "".join(f"{k},Q{k % 2},{{0}}{k}\n" for k in range(6))
    preview = submit(http, "/compare/preview", outputs(a=text.format("x"), b=text.format("y")))
    assert "6 items have only 2 different prompts" in text_of(preview)


def test_raters_may_be_listed_on_one_line(http):
    files = outputs(a="id,output\n1,x\n", b="id,output\n1,y\n")
    for name, typed, raters in (("three", "ann, bo, cy", 3), ("one", "Lee, Ann", 1)):
        text_of(submit(http, "/compare", files, name=name, raters=typed))
        assert len(body(http.get(f"{ALL}/{name}/links"))["links"]) == raters
