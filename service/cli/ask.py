"""`psne ask`: leases queries, and sees that each is written down or given back."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count as count_from
from pathlib import Path
from typing import IO, Annotated, Any

import typer

from psne import InvalidInputError, PsneError, Query, RemoteExperiment
from psne.client.queries import Batch
from psne.files.queries import answer_columns, query_lines
from psne.models.ask_tell import MOST_FROM_A_RATER, MOST_IN_A_BATCH, UNFINISHED

from .remote import Name, Url, remote_experiment
from .terminal import counted, say

EXIT_ENDED, EXIT_WAIT = 3, 4
# No experiment has more than this open at once.
_MOST_QUERIES = 100_000

_WHY_NO_MORE = {
    "running": "the experiment needs the answers that are outstanding first",
    "paused": "the experiment is paused",
    "identified": "the experiment has its verdict",
    "no_solution": "the experiment has its verdict",
    "budget_exhausted": "the experiment's budget is spent",
    "cancelled": "the experiment was cancelled",
}


def ask(
    name: Name,
    count: Annotated[
        int, typer.Option(min=1, max=_MOST_QUERIES, help="The most queries to take.")
    ] = 100,
    rater: Annotated[str | None, typer.Option(help="Who will answer the queries.")] = None,
    max_samples: Annotated[int, typer.Option(min=1, help="The most samples in one query.")] = 1,
    quota: Annotated[
        int | None,
        typer.Option(min=1, help="In a crowd: this rater's votes in all.", show_default="--count"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The file to create. By default NAME-queries-1.csv, or standard output if piped.",
        ),
    ] = None,
    url: Url = None,
) -> None:
    """Take queries, and write them as a CSV file to fill in.

    If there is no query, the exit code is 3 when the experiment has ended, or 4 to try later.
    """
    path = _chosen_path(name, out)
    queries: list[Query] = []
    failure: BaseException | None = None
    # The file is made first, so that nothing is leased if it cannot be.
    with remote_experiment(name, url) as study, _new_file(path) as file:
        try:
            share = quota or min(count, MOST_FROM_A_RATER)
            ask = partial(study.ask, rater=rater, max_samples=max_samples, quota=share)
            last = _lease(ask, count, queries)
        except (PsneError, KeyboardInterrupt) as error:
            if not queries:
                raise
            failure = error
        if not queries:
            _note(f"No queries, and no file: {_why_no_more(last)}.")
            will_have_more = last.state in UNFINISHED and not last.share_done
            raise typer.Exit(EXIT_WAIT if will_have_more else EXIT_ENDED)
        columns = answer_columns(queries, in_bulk=max_samples > 1)
        try:
            file.writelines(query_lines(queries, columns))
            file.flush()
        except (OSError, KeyboardInterrupt) as error:
            raise _given_back(study, queries, error) from None

    _note(f"Wrote {_queries(queries)} to {path or 'standard output'}.")
    _note(
        f"Fill in {', '.join(columns)} and rater, and run `psne tell {study.name} "
        f"{path or 'FILE'}` before the leases end, at {_lease_end(queries)}."
    )
    if failure:
        raise PsneError(f"the other queries did not arrive: {str(failure) or 'interrupted'}")
    if len(queries) < count:
        _note(f"That is fewer than {count:,}: {_why_no_more(last)}.")


def _lease(ask: Callable[[int], Batch[Any]], count: int, queries: list[Query]) -> Batch[Any]:
    """Adds to `queries`, so that the caller has them even if a later request fails."""
    while True:
        queries += (batch := ask(min(count - len(queries), MOST_IN_A_BATCH)))
        if not batch or len(queries) == count:
            return batch


def _why_no_more(last: Batch[Any]) -> str:
    return "this rater has done their share" if last.share_done else _WHY_NO_MORE[last.state]


def _chosen_path(name: str, out: Path | None) -> Path | None:
    """None is standard output. A terminal is no place to keep queries, so it gets a file."""
    if out is not None and str(out) != "-":
        return out
    if not sys.stdout.isatty():
        return None
    paths = (Path(f"{name}-queries-{number}.csv") for number in count_from(1))
    return next(path for path in paths if not os.path.lexists(path))


@contextmanager
def _new_file(path: Path | None) -> Iterator[IO[bytes]]:
    """The file is removed unless the block succeeds."""
    if path is None:
        yield sys.stdout.buffer
        return
    try:
        file = path.open("xb")
    except FileExistsError:
        raise InvalidInputError(
            f"{str(path)!r} exists, and may hold answers; give --out a new name"
        ) from None
    except OSError as error:
        raise InvalidInputError(f"cannot write {str(path)!r}: {error.strerror}") from None
    try:
        yield file
        file.close()
    except BaseException:
        with suppress(OSError):
            file.close()
        path.unlink(missing_ok=True)
        raise


def _given_back(study: RemoteExperiment, queries: list[Query], cause: BaseException) -> PsneError:
    try:
        study.tell({"query_id": query.id, "skip": True} for query in queries)
        fate = "they were given back, so use none of them"
    except PsneError:
        fate = f"they stay leased until {_lease_end(queries)}"
    reason = getattr(cause, "strerror", "interrupted")
    return PsneError(f"could not write {_queries(queries)} ({reason}); {fate}")


def _queries(queries: list[Query]) -> str:
    samples = sum(query.samples for query in queries)
    in_all = f" for {samples:,} samples" if samples > len(queries) else ""
    return counted(len(queries), "query", "queries") + in_all


def _lease_end(queries: list[Query]) -> str:
    return f"{min(query.expires_at for query in queries).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def _note(text: str) -> None:
    say(text, stderr=True)
