"""A simulated labelling team, which takes a file of queries and returns it hours later."""

import csv

# Made-up ways to answer a customer, and how much the simulated raters like each.
STYLES = {
    "direct": "{fix}",
    "courteous": "Sorry about that. {fix} Write again if that does not help.",
    "breezy": "Oops! No worries! {fix}",
    "deflecting": "Please see our help pages.",
}
APPEAL = {"direct": 3, "courteous": 6, "breezy": 2, "deflecting": 1}
TICKETS = {
    "I forgot my password.": "Choose Reset on the sign-in page.",
    "I was charged twice.": "We have refunded the second charge.",
    "My parcel is late.": "It is now due on Friday.",
}
LONGEST_DELAY_HOURS = 20


def fill_in(queries_file, answers_file, rng):
    """Returns the simulated hours that the work took. Nothing really waits."""
    with open(queries_file, newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        weights = APPEAL[row["left"]], APPEAL[row["right"]], 0.5
        [row["winner"]] = rng.choices(["Left", "Right", "Tie"], weights)
        row["rater"] = f"simulated-{rng.randint(1, 5)}"
        row["seconds"] = rng.randint(5, 40)
    # As a spreadsheet might save it: in another order, with semicolons, in UTF-16.
    rows.sort(key=lambda row: row["rater"])
    with open(answers_file, "w", newline="", encoding="utf-16") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=";")
        writer.writeheader()
        writer.writerows(rows)
    return rng.randint(3, LONGEST_DELAY_HOURS)
