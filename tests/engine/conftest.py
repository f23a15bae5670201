import pytest

from wcsgraph.engine.options import options


@pytest.fixture(params=["numpy", "llvm"])
def engine(request):
    with options(engine=request.param):
        yield request.param
