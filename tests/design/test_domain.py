"""Which candidates are open, and the requests that they cannot meet."""

import pandas as pd
import pytest

from kohdesign import InputError, build_study
from kohdesign.design.domain import Domain, check_request


@pytest.fixture
def study(small):
    field = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.9], "y": [0.5, None, "failed", 1.4]})
    candidates = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4, 0.5, 0.4], "cost": [1, 1, 1, 2, 3, 4]})
    return build_study(small(field=field, candidates=candidates))


def open_rows(domain):
    return domain.open.nonzero()[0].tolist()


def test_repeats_reopen_measured_settings_but_not_pending_or_failed_ones(study):
    assert open_rows(Domain.of(study)) == [3, 4, 5]
    assert open_rows(Domain.of(study, repeats=True)) == [0, 3, 4, 5]


def test_closing_gives_a_new_domain_and_takes_the_same_setting_too(study):
    domain = Domain.of(study)
    assert open_rows(domain.without(3)) == [4]
    assert open_rows(domain.within(3)) == [3, 4]
    assert open_rows(domain) == [3, 4, 5]


def test_a_request_counts_distinct_open_settings(study):
    check_request(study, 2)
    with pytest.raises(InputError, match=r"only 2 of the 6 .* failed .*--repeats"):
        check_request(study, 3)
    with pytest.raises(InputError, match=r"only 3 of the 6 .*add candidates\.$"):
        check_request(study, 4, repeats=True)
