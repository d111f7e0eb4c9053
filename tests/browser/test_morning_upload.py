import pytest
from playwright.sync_api import expect

from tests.browser.pages import PHONE, overflows
from tests.support.servers import Server

pytestmark = pytest.mark.slow


def press(page, name, role="button"):
    page.get_by_role(role, name=name).click()


def choose(page, *rows):
    press(page, "Upload a spreadsheet", "link")
    text = "\n".join(["Tag,Seite,Besucher,Käufe", *rows])
    file = {"name": "days.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("Spreadsheet").set_input_files(file)


def save(page, summary):
    expect(page.locator("#summary")).to_contain_text(summary)
    press(page, "Save the totals")
    expect(page.locator("#heading")).to_be_visible()


def test_a_day_is_counted_once_however_it_arrives(page, new_page, axe, sqlite_file):
    with Server(sqlite_file) as server:
        page.goto(server.url)
        page.get_by_label("Name", exact=True).fill("shop")
        page.get_by_label("Arms").check()
        expect(page.locator("#once")).to_be_visible()
        expect(page.locator("#no-mix")).to_be_hidden()
        page.get_by_label("Options").fill("old\nnew")
        press(page, "Create experiment")

        press(page, "Type a period's totals", "link")
        page.get_by_label("Period").fill("2027-01-15")
        for option, visitors, orders in [("old", "900", "45"), ("new", "880", "61")]:
            page.get_by_label(f"Count for {option}").fill(visitors)
            page.get_by_label(f"Sum for {option}").fill(orders)
        press(page, "Save the totals")

        choose(page, "1/15/2027,Old,900,45", "1/15/2027,neu,880,61")
        for role, column in [("Period", "Tag"), ("Count", "Besucher")]:
            page.get_by_label(role, exact=True).select_option(column)
            expect(page.locator("#preview")).to_have_attribute("aria-busy", "false")
        page.get_by_label("neu stands for").select_option(label="new")
        expect(page.locator("#spellings")).to_have_text("Old is old")
        save(page, "0 new, 1 already in")
        for day in ("15-Jan", "46402"):
            choose(page, f"{day},Old,900,45", f"{day},neu,880,61")
            save(page, "0 new, 1 already in")

        choose(page, "15-Jan,neu,880,16")
        expect(page.locator(".difference tbody td")).to_have_text(["880", "880", "61", "16"])
        expect(page.get_by_label("Keep stored")).to_be_checked()
        axe(page)
        page.get_by_label("Use the file's").check()
        save(page, "1 with other totals")

        # The next morning, another browser sends the shop's export, which lacks the correction.
        phone = new_page(**PHONE)
        phone.goto(page.url)
        earlier = "1/15/2027,Old,900,45", "1/15/2027,neu,880,61"
        choose(phone, *earlier, "1/16/2027,Old,950,50", "1/16/2027,neu,940,40")
        expect(phone.locator("#columns")).to_contain_text("read as last time")
        assert not overflows(phone)
        save(phone, "1 new")
        phone.close()

        periods = page.request.get(f"{server.url}/v1/experiments/shop/periods").json()["periods"]
        totals = {p["period"]: [(t["count"], t["sum"]) for t in p["totals"]] for p in periods}
        assert {day: sorted(own) for day, own in totals.items()} == {
            "2027-01-15": [(880, 16), (900, 45)],
            "2027-01-16": [(940, 40), (950, 50)],
        }

        press(page, "Delete 2027-01-16")
        press(page, "Delete the period")
        expect(page.locator("#periods tbody th")).to_have_text(["2027-01-15"])
        press(page, "How totals are counted", "link")
        axe(page)
        page.get_by_label("Periods until one is complete").fill("1")
        press(page, "Save")
        expect(page.locator("#periods tbody th")).to_contain_text("Not counted yet")
        page.close()
