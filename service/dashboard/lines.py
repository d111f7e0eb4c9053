"""The lines of a form that has one for each option, and the shares of traffic typed in them."""

from collections.abc import Sequence
from typing import NamedTuple

from psne.errors import InvalidInputError
from psne.ledger import Ledger
from psne.models.periods import StatedShare, Total
from psne.status.report import split_page

from .fields import ON_A_PAGE
from .forms import Form
from .rendering import digest


class Line(NamedTuple):
    """One option, or one cell of a game. A retired one has no share."""

    labels: dict[str, str]
    share: float | None

    def field(self, name: str) -> str:
        """An input's name, made from the labels so that a figure cannot reach another option."""
        return f"{name}-{digest(self.labels)}"

    def names(self, total: Total) -> bool:
        return all(getattr(total, field) == label for field, label in self.labels.items())

    def refusal(self, error: InvalidInputError) -> InvalidInputError:
        whose = " against ".join(map(repr, self.labels.values()))
        return InvalidInputError(f"for {whose}, {error.spelt(ON_A_PAGE)}", "")


def lines_of(ledger: Ledger, stored: Sequence[Total] = ()) -> list[Line]:
    """Those in play, and then any others that the `stored` totals name."""
    fields = set(ledger.kind.cell_fields)
    lines = [Line(s.model_dump(include=fields), s.share) for s in split_page(ledger).shares]
    in_play = [line.labels for line in lines]
    earlier = (total.model_dump(include=fields) for total in stored)
    return lines + [Line(labels, None) for labels in earlier if labels not in in_play]


def shares_in(form: Form, lines: Sequence[Line], totals: Sequence[Total]) -> list[StatedShare]:
    """Empty if none was typed. Otherwise each option that had visitors needs one."""
    if not any(form.text(line.field("share")).strip() for line in lines):
        return []
    shares = []
    for line in lines:
        typed = Form.of({"share": form.text(line.field("share")).strip().removesuffix("%")})
        try:
            if (share := typed.number("share")) is not None:
                shares.append(StatedShare.parse({**line.labels, "share": share}))
            elif any(total.count and line.names(total) for total in totals):
                raise InvalidInputError("the share is missing; give every share, or none")
        except InvalidInputError as error:
            raise line.refusal(error) from None
    return shares
