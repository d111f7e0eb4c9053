import gzip
import io
import json
from pathlib import Path

import pytest

from psne import InvalidInputError
from psne.files.outputs import Columns, on_disk, read_outputs, uploaded
from tests.support.media import wav


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, content):
    if isinstance(content, list):
        content = "".join(json.dumps(record) + "\n" for record in content)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)


def read(*paths, prompts=None, **columns):
    given = [on_disk(Path(path)) for path in paths]
    return read_outputs(given, Columns(**columns), prompts=prompts and on_disk(Path(prompts)))


def texts(found):
    return {i.prompt.text: {o: c.text for o, c in i.contents.items()} for i in found.items}


EXPECTED = {f"Q{k}": {"a": f"a{k}", "b": f"b{k}"} for k in (0, 1)}


def chat(question, answer):
    return [{"role": "user", "content": question}, {"role": "assistant", "content": answer}]


WITH_PROMPTS = {
    "plain": lambda k, q, a: {"id": k, "prompt": q, "response": a, "answer": "the reference"},
    "alpaca": lambda k, q, a: {"instruction": q, "input": "", "output": a, "generator": "g"},
    "chat": lambda k, q, a: {"messages": [{"role": "system", "content": a}, *chat(q, a)]},
    "arena-hard": lambda k, q, a: {"uid": f"u{k}", "messages": chat(q, {"answer": a})},
    "parts": lambda k, q, a: {"messages": chat([{"type": "text", "text": q}], a)},
    "lm-eval": lambda k, q, a: {
        "doc_id": k,
        "doc": {"question": q, "answer": "the reference"},
        "arguments": {"gen_args_0": {"arg_0": f"<{a}>{q}"}},
        "resps": [[a]],
        "filtered_resps": ["only the final number"],
    },
}
WITHOUT_PROMPTS = {
    "mt-bench": lambda k, a: {"question_id": k, "choices": [{"index": 0, "turns": [a, "later"]}]},
    "human-eval": lambda k, a: {"task_id": k, "completion": a},
    "batch": lambda k, a: {
        "id": f"request-{a}",
        "custom_id": str(k),
        "response": {"body": {"choices": [{"message": {"role": "assistant", "content": a}}]}},
    },
}


@pytest.mark.parametrize("harness", WITH_PROMPTS)
def test_files_of_a_harness_are_matched_in_any_order(harness):
    for system, order in (("a", (0, 1)), ("b", (1, 0))):
        write(f"{system}.jsonl", [WITH_PROMPTS[harness](k, f"Q{k}", f"{system}{k}") for k in order])
    found = read("a.jsonl", "b.jsonl")
    assert (texts(found), found.left_out) == (EXPECTED, [])


@pytest.mark.parametrize("harness", WITHOUT_PROMPTS)
def test_prompts_come_from_a_file_of_their_own(harness):
    for system, order in (("a", (0, 1)), ("b", (1, 0))):
        write(f"out/{system}.jsonl", [WITHOUT_PROMPTS[harness](k, f"{system}{k}") for k in order])
    write("question.jsonl", [{"question_id": k, "turns": [f"Q{k}", "later"]} for k in (2, 1, 0)])
    assert texts(read("out", prompts="question.jsonl")) == EXPECTED
    assert texts(read("out/a.jsonl", "out/b.jsonl", "question.jsonl")) == EXPECTED
    assert "There are no prompts" in " ".join(read("out").notes)


@pytest.mark.parametrize(
    "table",
    [
        "Model,Prompt,Output\na,Q0,a0\nb,Q0,b0\nb,Q1,b1\na,Q1,a1\n",
        "id;option;prompt;content\n1;a;Q0;a0\n1;b;;b0\n2;b;Q1;b1\n2;a;Q1;a1\n",
        "id,prompt,a,b\n1,Q0,a0,b0\n2,Q1,a1,b1\n",
    ],
)
def test_one_table_holds_every_system(table):
    write("all.csv.gz", gzip.compress(table.encode()))
    assert texts(read("all.csv.gz")) == EXPECTED


def test_text_files_match_line_by_line():
    for name, stem in (("a", "a"), ("b", "b"), ("source", "Q")):
        write(f"{name}.txt", f"\ufeff{stem}0\r\n{stem}1\r\n")
    assert texts(read(".")) == EXPECTED
    write("b.txt", "b0\n")
    with pytest.raises(InvalidInputError, match="a has 2, b has 1"):
        read(".")


def test_folders_match_by_their_files_names():
    for k in (0, 1):
        write(f"all/a/part/{k}.md", f"a{k}\n")
        write(f"all/b/part/{k}.txt", f"b{k}")
        write(f"all/prompts/part/{k}.txt", f"Q{k}")
    write("all/a/.DS_Store", b"\0")
    assert texts(read("all")) == EXPECTED


def test_folders_of_a_harness_match_by_task_whenever_they_ran():
    for system, day in (("a", 1), ("b", 2)):
        write(f"{system}/results_2025-01-0{day}T10-00-00.1.json", '{"results": {}}')
        for k, task in enumerate(("maths", "code")):
            record = WITH_PROMPTS["lm-eval"](0, f"Q{k}", f"{system}{k}")
            write(f"{system}/samples_{task}_2025-01-0{day}T10-00-00.1.jsonl", [record])
    assert texts(read("a", "b")) == EXPECTED


def test_files_of_one_name_are_known_by_their_folders():
    for system in "ab":
        records = [{"prompt": f"Q{k}", "output": f"{system}{k}"} for k in (0, 1)]
        write(f"{system}/run/out.json", json.dumps(records))
    assert texts(read("a/run/out.json", "b/run/out.json")) == EXPECTED


def test_clips_are_listed_for_upload():
    for k, system in enumerate("ab"):
        write(f"{system}/one.WAV", wav(k))
    write("b/two.wav", wav(2))
    found = read("a", "b")
    [item] = found.items
    paths = {o: found.media[content].path.as_posix() for o, content in item.contents.items()}
    assert (paths, len(found.media)) == ({"a": "a/one.WAV", "b": "b/one.WAV"}, 2)
    assert found.left_out == ["Left out 1 with no output from 'a': 'two'."]


def test_cell_may_name_a_clip_on_disk_but_an_upload_never_reads_the_disk(tmp_path):
    write("clip.wav", wav(1))
    write("all.csv", table := f"id,a,b\n1,clip.wav,{tmp_path / 'clip.wav'}\n")
    assert len(read("all.csv").media) == 1
    assert read_outputs(uploaded([("all.csv", io.BytesIO(table.encode()))])).media == {}


def test_whatever_does_not_match_is_named():
    def rows(*triples):
        return [{"id": id_, "prompt": prompt, "output": output} for id_, prompt, output in triples]

    write("a.jsonl", rows((1, "P", ""), (1, "P", "x"), (2, "Q", "x"), (3, "R", "x"), (4, "S", "x")))
    write("b.jsonl", rows((1, "P", "y"), (2, "q", "y"), (3, "R", None), (4, "S", "y" * 100_001)))
    found = read("a.jsonl", "b.jsonl")
    assert texts(found) == {"P": {"a": "", "b": "y"}}
    assert found.left_out == [
        "Left out 1 repeated in 'a', where the first is kept: '1'.",
        "Left out 1 whose prompts differ between systems (a file of prompts would settle them): "
        "'2'.",
        "Left out 1 with no output from 'b': '3'.",
        "Left out 1 with a text of over 100,000 characters: '4'.",
    ]


def test_ids_that_are_only_row_numbers_give_way_to_prompts():
    for system, order in (("a", (0, 1)), ("b", (1, 0))):
        rows = [{"id": n, "prompt": f"Q{k}", "output": f"{system}{k}"} for n, k in enumerate(order)]
        write(f"{system}.jsonl", rows)
    assert texts(read("a.jsonl", "b.jsonl")) == EXPECTED


def test_unusual_columns_are_asked_for_and_then_read():
    for system in "ab":
        write(f"{system}.jsonl", [{"q": f"Q{k}", "r": {"s": [f"{system}{k}"]}} for k in (0, 1)])
    with pytest.raises(InvalidInputError, match=r"a\.jsonl: .* 'q', 'r' .* `output_column`"):
        read("a.jsonl", "b.jsonl")
    with pytest.raises(InvalidInputError, match="no prompt in 'typo'"):
        read("a.jsonl", "b.jsonl", prompt="typo", output="r")
    assert texts(read("a.jsonl", "b.jsonl", prompt="q", output="r.s.0")) == EXPECTED


@pytest.mark.parametrize(
    ("paths", "complaint"),
    [
        (["a.jsonl"], "nothing to compare"),
        (["long.csv"], "`output_column`"),
        (["a.jsonl", "a.jsonl"], "given twice"),
        (["a.jsonl", "gone.jsonl"], "no file or folder"),
        (["a.jsonl", "empty.jsonl"], "empty.jsonl: the file has no rows"),
        (["a.jsonl", "other.jsonl"], "no item has an output from every system"),
    ],
)
def test_mistake_is_named(paths, complaint):
    write("a.jsonl", [{"id": 1, "output": "x", "score": 3}])
    write("other.jsonl", [{"id": 2, "output": "x"}])
    write("empty.jsonl", "")
    write("long.csv", "id,model,said\n1,a,x\n1,b,y\n")
    with pytest.raises(InvalidInputError, match=complaint):
        read(*paths)
