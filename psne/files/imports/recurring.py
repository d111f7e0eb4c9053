"""The doubt that an unread column raises, if several files' votes are about the same texts."""

from ...designs.base import Finding
from ...ledger.columns import CODE
from ...remedies import placeholder
from ..tables.cells import shown


def doubt_about_texts(column: str) -> Finding:
    return Finding(
        f"The verdict may not survive the column {shown(column)}. Its texts are those of an "
        "earlier import, and votes on one text are alike, so the lead may be within chance.",
        f"If it names items, give {placeholder('item', column)}; if it does not matter, give "
        f"{placeholder('ignore', column)}. After an import, the first needs a new experiment.",
        CODE,
    )
