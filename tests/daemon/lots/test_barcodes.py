from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from assayd.lots.barcodes import BarcodeSettings, barcode_settings, read_label
from assayd_models import Refusal

GTIN = "05012345678900"
SETTINGS = BarcodeSettings(
    {GTIN[1:]: "lactose", "RM-7": "starch"},
    [r"(?P<code>RM-\d+)/(?P<lot>\w+)#(?P<container>\d+)"],
    "~",
)


def read(text, open_lots=()):
    return read_label(text, SETTINGS, ["urea"], lambda lot, _: lot in open_lots)


@pytest.mark.parametrize(
    "text",
    [
        f"01{GTIN}1730020010L2041\x1d21003",
        f"]C101{GTIN}10L2041\x1d1730020021003\r\n",
        f"]d2\x1d01{GTIN}21003~10L2041~17300228",
        f"(01) {GTIN} (17) 300200 (10) L2041 (21) 003",
        f"{GTIN}|L2041|003|2030-02-28",
        f"]A0{GTIN[1:]};L2041;003;300228",
    ],
)
def test_every_way_of_writing_a_label_reads_the_same(text):
    label = read(text)
    assert (label.method, label.lot, label.container) == ("lactose", "L2041", "003")
    assert (label.expiry, label.doubt) == (date(2030, 2, 28), None)


@pytest.mark.parametrize(
    ("text", "method", "lot", "container"),
    [
        ("UREA", "urea", None, None),
        ("RM-7/B12#4", "starch", "B12", "4"),
        ("]C1240RM-7\x1d10B12", "starch", "B12", None),
        ("00376130321109103420", None, None, "376130321109103420"),
        ("unheard-of|B12", None, "B12", None),
    ],
)
def test_a_sites_own_codes_pick_the_method(text, method, lot, container):
    label = read(text)
    assert (label.method, label.lot, label.container) == (method, lot, container)


def test_a_dropped_separator_is_mended_only_by_a_lot_that_is_expected():
    text = f"01{GTIN}10L212121003"
    assert read(text).lot == "L212121003"
    assert "no separator" in read(text).doubt
    assert (read(text, ["L2121"]).lot, read(text, ["L2121"]).container) == ("L2121", "003")
    assert read(text, ["L2121", "L212121003"]).lot == "L212121003"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("010501234567890110L1", "check digit"),
        (f"01{GTIN}17309999", "cannot be read"),
        (f"01{GTIN}240RM-7", "disagree"),
        ("urea|L1|1|soon", "not a date"),
        ("urea\x1b[2J", "cannot be read"),
    ],
)
def test_a_doubtful_label_is_refused(text, cause):
    with pytest.raises(Refusal, match=cause):
        read(text)


@given(st.sampled_from(["", "]C1", "(", f"01{GTIN}"]), st.text("0123456789()|\x1dAé ", max_size=40))
def test_no_label_crashes_the_reader(start, rest):
    with suppress(Refusal):
        assert read(start + rest).method in (None, "lactose")


@pytest.mark.parametrize("pattern", ["(", "(?P<batch>.*)"])
def test_a_wrong_pattern_is_named(site, pattern):
    site.configure(f"[barcodes]\npatterns = ['{pattern}']")
    with pytest.raises(Refusal, match=r"barcodes\.patterns"):
        barcode_settings(site.site)
