"""Today's list, in a browser."""


def test_each_screen_has_the_clinics_time_and_the_warning(page):
    assert page.texts("#clock") == ["Wed 4 Mar 2026, 07:30"]
    assert "Staff must review this plan" in page.printed(".status")[0]
    assert page.fits_a_phone()
    assert page.violations() == []
