import functools

import pytest

from ngs_service import assess, load_case


@pytest.fixture(scope="session")
def region_of():
    return functools.cache(lambda name: assess(load_case(name)))
