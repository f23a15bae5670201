import pytest
from astropy.utils import iers

import wcsgraph as wg

iers.conf.auto_download = False


@pytest.fixture(params=["numpy", "llvm"])
def engine(request):
    """Runs a test once on each engine."""
    with wg.options(engine=request.param):
        yield request.param
