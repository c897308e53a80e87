from assayd.cli.wording import figures


def test_an_images_mean_heights_are_not_shown_as_percent():
    values = {"share:1748": {"value": 0.25, "sd": None}, "mean:1748": {"value": 3740.0, "sd": 9.0}}
    assert figures({"values": values, "n_pixels": 64}) == "share:1748 25%"
