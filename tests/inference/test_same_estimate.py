"""One estimate has one test and one interval. tests/system has many more fits."""

import pytest

from tests.inference.same_estimates import check_one_test_each, mediated

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")


@pytest.mark.parametrize(("names", "measure"), [("bvz", "slope"), ("bcd", "somers_d")])
def test_no_estimate_has_two_tests(names, measure):
    check_one_test_each(mediated(*names), measure, {}, names[::2])
