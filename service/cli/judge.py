"""`psne judge`: a language model rates an experiment's items."""

import json
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from psne import Query, RemoteExperiment, Status
from psne.errors import InvalidInputError
from psne.llm.endpoint import Endpoint, OutOfCallsError
from psne.llm.prompts import Template
from psne.llm.rater import ModelRater, check_fit

from ..config import ModelConfig
from .flags import option, with_flags
from .remote import Name, Url, remote_experiment
from .status import show_result
from .terminal import console, counted, say, stoppable, text_of

_PANEL = "The judge"
ItemClaim = Literal["these-items", "new-items"]

_INTERRUPTED = 130
_BASE_URL = "An OpenAI-compatible endpoint, or set OPENAI_BASE_URL. The key is in OPENAI_API_KEY."
_PROMPT = (
    "A file with your own prompt, in which {question}, {answer_a} and {answer_b} are filled in."
)
_PARAMETER = "A parameter to send with each call, such as max_tokens=500. Repeat the flag for each."


@dataclass(frozen=True)
class Judging:
    """The flags that say how a model is asked."""

    base_url: Annotated[str | None, option(_PANEL, _BASE_URL, metavar="URL")] = None
    criteria: Annotated[str | None, option(_PANEL, "What makes an answer better.")] = None
    judge_prompt: Annotated[Path | None, option(_PANEL, _PROMPT)] = None
    parameters: Annotated[
        list[str] | None, option(_PANEL, _PARAMETER, "--parameter", metavar="NAME=VALUE")
    ] = None
    concurrency: Annotated[int, option(_PANEL, "The most calls at once.", min=1, max=256)] = 4
    max_calls: Annotated[
        int | None, option(_PANEL, "Stop after this many calls. A vote takes two.", min=2)
    ] = None

    def rater(self, model: str) -> ModelRater:
        config = ModelConfig.read(base_url=self.base_url)
        template = Template.of(
            self.criteria, text_of(self.judge_prompt, "judge_prompt") if self.judge_prompt else None
        )
        sent = dict(map(_parameter, self.parameters or ()))
        endpoint = Endpoint(
            config.base_url, model, config.api_key, parameters=sent, most_calls=self.max_calls
        )
        return ModelRater(endpoint, template)


@with_flags("judging", Judging)
def judge(
    name: Name,
    model: Annotated[str, option(_PANEL, "The model's name at the endpoint.")],
    claim: Annotated[
        ItemClaim | None, typer.Option(help="Change what the experiment's verdict is about.")
    ] = None,
    url: Url = None,
    *,
    judging: Judging,
) -> None:
    """Let a language model rate a duel's items until the verdict. Run it again to resume."""
    rater = judging.rater(model)
    with remote_experiment(name, url) as study:
        if claim:
            study.set_goal(claim=claim)
        code = run_judge(study, rater, judging.concurrency)
    raise typer.Exit(code)


def run_judge(study: RemoteExperiment, rater: ModelRater, concurrency: int) -> int:
    """However it stops, say what was spent and where things stand. Returns the exit code."""
    check_fit(study.status(), rater.name)
    code, ending = 0, None
    try:
        with closing(rater.endpoint), stoppable(), console(stderr=True).status("") as spinner:

            def rate(query: Query) -> str | None:
                spinner.update(f"Judging: {counted(rater.record.votes, 'vote')} so far")
                return rater(query)

            study.run(rate, concurrency=concurrency, rater=rater.name, resume=True)
    except KeyboardInterrupt:
        code, ending = _INTERRUPTED, "Stopped. Every vote is kept; run this again to go on."
    except OutOfCallsError:
        ending = "Stopped at --max-calls. Every vote is kept; run this again to go on."
    finally:
        _show_record(rater)
    if ending:
        say(ending, style="yellow")
    _show_saving(study.status())
    say()
    show_result(study)
    return code


def _show_record(rater: ModelRater) -> None:
    record, usage = rater.record, rater.endpoint.usage
    if not usage.calls:
        return
    say(
        f"{rater.endpoint.model} gave {counted(record.votes, 'vote')} in "
        f"{counted(usage.calls, 'call')}, with {usage.tokens_in:,} tokens in and "
        f"{usage.tokens_out:,} out."
    )
    if usage.retried:
        say(f"The endpoint turned away or failed {counted(usage.retried, 'call')}.")
    if decisive := record.choices["A"] + record.choices["B"]:
        say(
            f"Bias: it chose the answer shown first in {record.choices['A']:,} of {decisive:,} "
            f"replies ({record.choices['A'] / decisive:.0%}; 50% is none). The two orders "
            f"disagreed on {counted(record.disagreements, 'vote')}, which count as ties."
        )
    if record.unreadable:
        say(
            f"Warning: {counted(record.unreadable, 'reply', 'replies')} could not be read, and "
            f"gave no vote. The last: {record.last_unreadable!r}",
            style="yellow",
        )


def _show_saving(status: Status) -> None:
    options = status.totals.standings
    everything, used = options * (options - 1) * status.items, 2 * status.samples.answered
    if status.certified and not status.doubts and used <= everything:
        say(
            f"Rating every pair on every item takes {everything:,} calls. This verdict rests on "
            f"{used:,}, which saved {everything - used:,} ({1 - used / everything:.0%})."
        )


def _parameter(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise InvalidInputError("--parameter: give a name and a value, such as max_tokens=500")
    try:
        return name, json.loads(value, parse_constant=str)
    except ValueError:
        return name, value
