import pytest

from tankd.reports.pages import number, render


@pytest.mark.parametrize(
    ("value", "language", "signed", "text"),
    [
        (12345.678, "en", False, "12345.68"),
        (-12.5, "ru", False, "−12,50"),
        (-0.001, "en", False, "0.00"),
        (0.001, "en", True, "0.00"),
        (1, "en", True, "+1.00"),
        (None, "ru", False, "—"),
    ],
)
def test_a_number_is_written_in_the_language(value, language, signed, text):
    assert number(value, 2, language, signed) == text


def test_a_page_names_its_language_and_fetches_nothing():
    page = render("base.html", "ru")
    assert '<html lang="ru">' in page
    assert "src=" not in page
    assert "href=" not in page
