"""`psne compare`: from systems' outputs to a verdict, by a model, colleagues or a crowd."""

import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

import typer

from psne import RemoteExperiment, Status
from psne.errors import InvalidInputError
from psne.files.outputs import Columns, Comparison, on_disk, read_outputs
from psne.models.ask_tell import UNFINISHED
from psne.models.items import ContentKind
from psne.models.settings import DEFAULTS_BY_RATERS, GOAL_PARAMETERS
from psne.presenter.status import PAUSE_THE_TASK

from ..config import CompareConfig
from .comparison import open_comparison
from .crowd import open_and_show, with_task
from .flags import QUESTION, Location, flag_of, option, with_flags, with_settings
from .judge import ItemClaim, Judging, run_judge
from .links import show_links
from .remote import remote_client
from .status import show_result
from .terminal import counted, say, stoppable

_WHO, _FILES, _SERVER = "Who rates", "Reading the files", "The server"
_POLL_SECONDS = 1
_HELD_UP = f"The verdict waits only for workers who have begun. {PAUSE_THE_TASK}"
_RESUME_THE_TASK = "It needs more workers after all, so resume the task."


def _column(role: str) -> Any:
    return option(_FILES, f"The column of the {role}, if psne does not find it.", metavar="NAME")


def _limited(choices: object, description: str) -> dict[str, Any]:
    """A setting with fewer choices, of which the first is the default."""
    values = get_args(choices)
    return {"type": choices, "choices": values, "default": values[0], "description": description}


@with_task
@with_flags("judging", Judging)
@with_settings(
    ["claim", "unit", "goal", *GOAL_PARAMETERS, "delta", "epsilon"],
    claim=_limited(ItemClaim, "Whether the verdict is about these items, or new ones like them.")
    | {"default": "new-items for --raters, else these-items"},
    unit={"default": "rater for --crowd, else vote"},
    goal=_limited(Literal["winner", "ranking"], "What to certify. A ranking takes more votes."),
)
def compare(
    outputs: Annotated[
        list[Path], typer.Argument(help="A file or folder for each system, or one table of all.")
    ],
    judge: Annotated[
        str | None, option(_WHO, "This language model rates.", metavar="MODEL")
    ] = None,
    raters: Annotated[
        list[str] | None, option(_WHO, "These people rate. Each gets a link.", metavar="NAME...")
    ] = None,
    panel: Annotated[bool, option(_WHO, "The raters weigh equally.", "--panel")] = False,
    crowd: Annotated[bool, option(_WHO, "Anyone with the study link may rate.", "--crowd")] = False,
    prompts: Annotated[
        Path | None, option(_FILES, "A file or folder of prompts, if the outputs lack them.")
    ] = None,
    id_column: Annotated[str | None, _column("item's id")] = None,
    prompt_column: Annotated[str | None, _column("prompt")] = None,
    output_column: Annotated[str | None, _column("output")] = None,
    option_column: Annotated[str | None, _column("system's name")] = None,
    contents_as: Annotated[
        ContentKind | None, option(_FILES, "What the outputs are. By default it is detected.")
    ] = None,
    name: Annotated[
        str | None, option(QUESTION, "The experiment's name. By default one is made up.")
    ] = None,
    url: Annotated[
        str | None, option(_SERVER, "Use this server and start none, or set PSNE_URL.")
    ] = None,
    database: Location = None,
    host: Annotated[
        str | None, option(_SERVER, "The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None,
        option(_SERVER, "The port. 0 picks a free one.", show_default="8000 if it is free"),
    ] = None,
    *,
    settings: dict[str, Any],
    judging: Judging,
    task: dict[str, Any],
) -> None:
    """Find which system's outputs are best. Run the same command again to resume."""
    with ExitStack() as stack:
        split = (each.strip() for text in raters or () for each in text.split(","))
        names = list(dict.fromkeys(filter(None, split)))
        if panel and not names:
            raise InvalidInputError("--panel is for named people; give --raters too")
        if [bool(judge), bool(names), crowd].count(True) != 1:
            raise InvalidInputError(
                "say who rates: give one of --judge MODEL, --raters NAME... and --crowd"
            )
        if task and not crowd:
            flag = flag_of(next(iter(task)))
            raise InvalidInputError(f"{flag} is for a study link; add --crowd, or leave it out")
        config = CompareConfig.read(url=url, database=database, host=host, port=port)
        rater = judging.rater(judge) if judge else None
        found = read_outputs(
            [on_disk(path) for path in outputs],
            Columns(id_column, prompt_column, output_column, option_column),
            prompts=on_disk(prompts) if prompts else None,
            contents_as=contents_as,
        )
        _show_reading(found)
        address = config.url or _start_server(stack, config, for_people=not rater)
        # A wrong address fails at once.
        with remote_client(address) as impatient:
            next(impatient.experiments(), None)
        client = stack.enter_context(remote_client(address, retry_seconds=60))
        name = name or found.name(rater.name if rater else "people")
        given = settings | ({"panel": names} if panel else {})
        usual = DEFAULTS_BY_RATERS["model" if rater else "crowd" if crowd else "colleagues"]
        study = open_comparison(client, name, found, given, usual)
        if rater:
            code = run_judge(study, rater, judging.concurrency)
            _show_how_to_add_items(study.status())
            raise typer.Exit(code)
        if crowd:
            open_and_show(study, {k: given[k] for k in ("unit", "claim") if k in given}, **task)
        else:
            show_links(study, names)
        say(f"Watch it at {address.rstrip('/')}/experiments/{name}")
        if config.url:
            _show_how_to_hear_everyone(study.status())
        else:
            _serve_until_stopped(study, is_a_crowd=crowd)


def _show_reading(found: Comparison) -> None:
    sizes = f"{counted(len(found.options), 'system')} on {counted(len(found.items), 'item')}"
    say(f"{sizes}: {', '.join(found.options)}", style="bold")
    say(" ".join(found.notes))
    for sentence in found.left_out:
        say(sentence, style="yellow")


def _start_server(stack: ExitStack, config: CompareConfig, *, for_people: bool) -> str:
    """People's links hold the port, so it should be the same on every run."""
    from .own_server import own_server

    is_chosen = "port" in config.model_fields_set
    port = config.port if is_chosen or for_people else 0
    server = own_server(config.database, config.host, port, or_any_port=not is_chosen)
    address = stack.enter_context(server)
    if port and not address.endswith(f":{port}"):
        say(f"Port {port} is taken, so links made on it will not reach this run.", style="yellow")
    return address


def _show_how_to_add_items(status: Status) -> None:
    """Other files would get another name, and so start from no votes."""
    if status.out_of_items:
        say(f"To go on, add items to the files, and run this again with --name {status.name}")


def _show_how_to_hear_everyone(status: Status) -> None:
    """A panel cannot be added to an experiment, so it needs a name of its own."""
    if any(doubt.code == "raters_to_come" for doubt in status.doubts):
        say(f"To hear from everyone, run this again with --panel --name {status.name}-panel")


def _serve_until_stopped(study: RemoteExperiment, *, is_a_crowd: bool) -> None:
    """The server stays up after the verdict, for the dashboard and for late raters."""
    say("Keep this running while they rate. Ctrl+C stops it, and the same command resumes.")
    shown, was_held_up = None, False
    with suppress(KeyboardInterrupt), stoppable():
        while True:
            if (ending := _ending_of(status := study.status())) != shown:
                say()
                if shown and shown.certified and not (ending and ending.finding == shown.finding):
                    say("That verdict is withdrawn. Do not act on it.", style="bold yellow")
                show_result(study)
                _show_how_to_add_items(status)
                _show_how_to_hear_everyone(status)
            if is_a_crowd and bool(status.holders) != was_held_up and status.state == "running":
                say(_RESUME_THE_TASK if was_held_up else _HELD_UP, style="bold yellow")
                was_held_up = not was_held_up
            shown = ending
            time.sleep(_POLL_SECONDS)


class _Ending(NamedTuple):
    certified: bool
    finding: tuple[object, ...]
    doubts: list[str]


def _ending_of(status: Status) -> _Ending | None:
    """What a reader would act on. It changes if a worker is voided, or a doubt comes or clears."""
    if status.state in UNFINISHED:
        return None
    finding = status.state, status.answer, status.places
    doubts = [doubt.code for doubt in status.doubts]
    return _Ending(status.certified, finding if status.certified else finding[:1], doubts)
