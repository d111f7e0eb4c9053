import io

from psne.files.preview import preview
from psne.models.votes import Reading

TOTALS = b"Report\nDate,Variant,Visitors,Orders\n2027-01-04,red,100,7\n2027-01-04,blue,90,x\n"


def test_columns_are_guessed_where_no_layout_fits():
    seen = preview(io.BytesIO(TOTALS.replace(b",x", b",4")), Reading(), "arms")
    assert seen.header == ["Date", "Variant", "Visitors", "Orders"]
    assert seen.rows[1] == ["2027-01-04", "blue", "90", "4"]
    roles = {"option": "Variant", "count": "Visitors", "sum": "Orders", "period": "Date"}
    assert (seen.columns, seen.is_guess, seen.refusal) == (roles, True, None)
    assert (seen.votes[0].result, seen.votes[0].period) == ((100, 7, None), "2027-01-04")


def test_a_refusal_comes_with_the_header_and_the_rows_before_it():
    seen = preview(io.BytesIO(TOTALS), Reading(option="Variant", count="Visitors", sum="Orders"))
    assert (len(seen.header), len(seen.rows), len(seen.votes), seen.is_guess) == (4, 2, 1, False)
    assert "line 4: 'x' is not a number" in str(seen.refusal)


def test_a_file_that_is_no_table_has_only_a_refusal():
    seen = preview(io.BytesIO(b"%PDF-1.7"), Reading())
    assert (seen.header, "a PDF" in str(seen.refusal)) == ([], True)
