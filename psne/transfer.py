"""What goes back and forth when votes are imported into an experiment, or exported from it."""

from typing import Literal

from pydantic import BaseModel, Field

from .fields import Label
from .status.models import Status
from .votes.model import LeftOut, Reading

ExportFormat = Literal["csv", "jsonl"]


class Import(Reading):
    """How to read a vote file, and what to do with the votes that the experiment cannot take."""

    skip_unknown: bool = Field(
        False, description="Skip and report votes for labels that the experiment lacks."
    )
    batch: Label | None = Field(
        None, description="Compare the file only with earlier imports that had this name."
    )


class ImportReply(BaseModel):
    """What became of a file's rows. `read` is `imported` + `already_present` + `skipped`."""

    read: int
    imported: int
    already_present: int = Field(description="Rows that the experiment had counted before.")
    skipped: int
    reasons: list[LeftOut] = Field(description="The skipped rows, by reason.")
    ignored: list[LeftOut] = Field(description="Lines that hold no vote, such as a title.")
    status: Status
