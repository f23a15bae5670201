import gc

import pytest

import wcsgraph as wg
from support import header


@pytest.mark.parametrize("running", [True, False])
def test_saving_and_loading_leave_the_collector_as_it_was(running, tmp_path):
    (tmp_path / "broken.asdf").write_bytes(b"#ASDF 1.0.0\n%YAML")
    (gc.enable if running else gc.disable)()
    try:
        wg.from_fits(header()).save(tmp_path / "whole.asdf")
        wg.load(tmp_path / "whole.asdf")
        with pytest.raises(wg.WcsError):
            wg.load(tmp_path / "broken.asdf")
        assert gc.isenabled() is running
    finally:
        gc.enable()
