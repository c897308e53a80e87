"""A scanner types whenever its trigger is pulled, whatever the page is doing."""

import time

import pytest
from playwright.sync_api import expect

from tests.support.sites import until
from tests.support.station import PASSWORD


@pytest.fixture
def counter(page, warehouse):
    page.request.post(f"{warehouse.url}/login", form={"name": "scientist", "password": PASSWORD})
    page.goto(warehouse.url)
    return page


@pytest.fixture
def beep(page):
    """Its keys are stamped as a scanner's, however slowly a busy machine delivers them."""
    devtools = page.context.new_cdp_session(page)

    def send(text, at=None):
        at = at or time.time()
        for character in text:
            key = {"key": character, "text": character}
            if character == "\n":
                key = {"key": "Enter", "text": "\r", "windowsVirtualKeyCode": 13}
            devtools.send("Input.dispatchKeyEvent", {"type": "keyDown", "timestamp": at, **key})
        return at

    return send


def hold_next(page, path):
    """The function that it returns waits until the request is made, and gives it to be let go."""
    held = []
    page.route(f"**{path}", lambda route: route.continue_() if held else held.append(route))

    def request():
        return until(lambda: page.evaluate("true") and held)[0]  # it hears only during a call

    return request


def expect_order(page, lot, container):
    expect(page.locator("#order [name=lot]")).to_have_value(lot)
    expect(page.locator("#order [name=container]")).to_have_value(container)
    expect(page.locator("#scan")).to_be_enabled()


def test_only_the_last_label_counts_and_only_once_it_is_read(counter, beep):
    first = hold_next(counter, "/label")
    beep("lactose|S1|1\nlactose|S1|2\n")
    counter.evaluate("fetch('/pulse').then(() => 0)")  # time for the second to overtake
    first().continue_()
    expect(counter.locator("#scan")).to_be_enabled()
    assert counter.locator("#order [name=container]").input_value() == "2"
    beep("lactose|S1|3")
    assert counter.locator("#scan").is_disabled()
    beep("\n")
    expect_order(counter, "S1", "3")


def test_a_label_is_read_whichever_field_has_the_focus(counter, beep, warehouse):
    beep("lactose;S2;1\n")
    counter.get_by_label("How many containers?").focus()
    beep("05012345678900;S2;2\n")
    expect_order(counter, "S2", "2")
    counter.get_by_label("Container", exact=True).focus()
    beep("lactose;S2;3\n")
    expect_order(counter, "S2", "3")
    counter.get_by_label("Container", exact=True).focus()
    beep("DRUM-4\n")
    expect_order(counter, "S2", "DRUM-4")

    warehouse.place("cellulose")
    counter.locator("#scan").click()
    counter.get_by_role("button", name="Retest").click()
    counter.get_by_label("Reason for the retest").click()
    beep("lactose;S2;5\n")  # as a reason, it would let this drum clear the one that failed
    expect_order(counter, "S2", "5")
    assert warehouse.site.sql("SELECT 1 FROM deliveries WHERE lot = 'S2'") == []


def test_a_label_scanned_too_soon_does_not_hide_a_fail(counter, beep, warehouse):
    beep("lactose|S3|1\n")
    warehouse.place("cellulose")
    scan = hold_next(counter, "/scan")
    counter.locator("#scan").click()
    began = beep("lact")
    scan().continue_()
    expect(counter.locator("#verdict h1")).to_have_text("FAIL")
    beep("ose|S3|2\n", began)
    assert counter.locator("#verdict").is_visible()
    beep("l", began + 1)
    expect(counter.locator("#notices")).to_contain_text("was not read")
    beep("actose|S3|2\n", began + 1)
    expect_order(counter, "S3", "2")
    expect(counter.locator("#notices")).to_have_text(
        "The last verdict was FAIL: lactose, Lot S3, no. 1."
    )


def test_a_lot_scanned_while_collecting_does_not_build_the_method(counter, beep, warehouse):
    collected = '{"material": "urea", "ids": ["1", "2", "3", "4", "5", "6"]}'
    counter.evaluate("kept => sessionStorage.setItem('collected scans', kept)", collected)
    counter.goto(f"{warehouse.url}/build")
    expect(counter.locator("#train")).to_be_enabled()
    counter.evaluate("document.addEventListener('submit', () => (window.submitted = true))")
    counter.locator("#live [name=lot]").focus()
    beep("S4\n")
    assert not counter.evaluate("window.submitted")
