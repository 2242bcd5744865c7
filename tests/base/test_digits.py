import pytest

from kohdesign.base.digits import interval


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((84.6321, 77.81, 91.04), "84.6 (77.8 to 91.0)"),
        ((1e6 + 0.126, 1e6, 1e6 + 0.3), "1000000.13 (1000000.00 to 1000000.30)"),
        ((1.234e-9, 1.1e-9, 1.4e-9), "1.23e-09 (1.10e-09 to 1.40e-09)"),
        ((-0.001, -2, 2), "0.0 (-2.0 to 2.0)"),
        ((3, 3, 3), "3 (3 to 3)"),
    ],
)
def test_numbers_keep_the_digits_that_their_uncertainty_calls_for(numbers, text):
    assert interval(*numbers) == text
