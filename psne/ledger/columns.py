"""The doubt that a column raises, if a file's result may not survive reading it."""

from ..designs.base import Finding
from ..models.periods import UnreadColumn
from ..remedies import placeholder

CODE = "unread_column"
_CAUSES = {
    "subtotal": "Its rows with {value} are the sum of the others, so visitors count twice.",
    "period": "It holds dates, and the lead does not hold within them.",
    "mixed": "The options' shares and the results both differ by it, as in several tests or "
    "periods, and the lead does not hold where like meets like.",
    "measures": "Its rows have the same counts and other rates, as several measures of the same "
    "visitors do.",
    "differs": "The result differs by it, and the lead does not hold in the rows with {value}.",
    "voters": "Votes that share one of its {groups:,} values are alike, as one rater's or one "
    "item's are, and over so few the lead is within chance.",
    "repeats": "Samples that share one of its {groups:,} values are alike, as one visitor's are, "
    "and over so few the lead is within chance.",
}


def doubt_about(unread: UnreadColumn, *, is_duel: bool, afterwards: str) -> Finding:
    """`afterwards` says what else it takes once the file has been counted."""
    name, value = unread.column, unread.value
    if unread.sign == "invalid":
        return Finding(
            f"{unread.groups:,} rows of a file were skipped for an invalid number. If they favour "
            "one option, as days with no orders would, a verdict can be false.",
            f"Correct them, and write 0 where there was nothing. {afterwards}",
            "skipped_rows",
        )
    cause = _CAUSES[unread.sign].format(
        value="one value" if value is None else repr(value), groups=unread.groups
    )
    as_period = f"if it names periods, give {placeholder('period', name)}"
    keep_some = f"to keep only some rows, give {placeholder('where', f'{name}=VALUE')}"
    as_voters = (
        f"if it names raters, give {placeholder('rater', name)}; "
        f"if items, {placeholder('item', name)}"
    )
    remedies = {
        "subtotal": [f"give {placeholder('where', f'{name}!={value}')}"],
        "period": [f"give {placeholder('period', name)}"],
        "mixed": [as_period, keep_some],
        "measures": [keep_some],
        "differs": [keep_some, *[as_voters] * is_duel],
        "voters": [as_voters, keep_some],
        "repeats": ["give a file in which each counts once, with its mean or its first value"],
    }[unread.sign]
    dismissal = f"if it does not matter, give {placeholder('ignore', name)}"
    if unread.sign in ("differs", "voters"):
        # To keep rows by something that follows from the result would bias the verdict.
        remedies.insert(0, dismissal.replace("does not", "follows from the result, or does not"))
    else:
        remedies.append(dismissal)
    remedy = "; ".join(remedies)
    return Finding(
        f"The verdict may not survive the column {name!r}. {cause}",
        f"{remedy[0].upper()}{remedy[1:]}. {afterwards}",
        CODE,
    )
