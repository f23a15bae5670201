import errno
import os
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from astropy.io import fits

import wcsgraph as wg
from support import header
from wcsgraph import frames
from wcsgraph import transforms as tf
from wcsgraph.writing import atomic_write

HALF_WRITTEN = """
import sys
from wcsgraph.writing import atomic_write
with atomic_write(sys.argv[1], overwrite=True) as file:
    file.write(b"half")
    file.flush()
    print("writing", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "kept.asdf"
    path.write_bytes(b"old")
    return path


def write(path, overwrite=True, meanwhile=lambda: None):
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(b"new")
        meanwhile()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), wg.WcsError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(old, failure, raised):
    def fail():
        raise failure

    with pytest.raises(raised):
        write(old, meanwhile=fail)
    assert contents(old.parent) == {old.name: b"old"}


def test_a_kill_in_mid_write_leaves_the_old_file(old):
    command = [sys.executable, "-c", HALF_WRITTEN, str(old)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"writing"
        writer.kill()
    assert old.read_bytes() == b"old"


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("writer", ["asdf", "numpy"])
def test_a_disk_that_takes_only_part_of_the_last_write(old, writer):
    import resource

    def save(path):
        if writer == "asdf":
            return wg.from_fits(header()).save(path, overwrite=True)
        with atomic_write(path, overwrite=True) as file:
            return fits.PrimaryHDU(np.ones(360)).writeto(file)  # whole blocks, so no padding

    save(trial := old.with_name("trial"))
    size, limits = trial.stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    trial.unlink()
    with pytest.raises(wg.WcsError, match="Can't write"), ExitStack() as stack:  # noqa: PT012
        stack.callback(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size - 2, limits[1]))
        save(old)
    assert contents(old.parent) == {old.name: b"old"}


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_disk_that_fills_within_a_fits_table(old):
    import resource

    hdu, limits = (
        fits.BinTableHDU(np.ones(9000, "f8,f8")),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    with pytest.raises(wg.WcsError, match="Can't write"), ExitStack() as stack:  # noqa: PT012
        stack.callback(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        hdu.writeto(stack.enter_context(atomic_write(old, overwrite=True)))
    assert contents(old.parent) == {old.name: b"old"}


def test_nothing_is_overwritten_unless_asked(old):
    with pytest.raises(wg.WcsError, match="overwrite=True"):
        write(old, overwrite=False)
    late = old.with_name("late")
    with pytest.raises(wg.WcsError, match="overwrite=True"):
        write(late, overwrite=False, meanwhile=lambda: late.write_bytes(b"theirs"))
    assert contents(old.parent) == {old.name: b"old", "late": b"theirs"}


@pytest.mark.parametrize("place", [".", "missing/file", "kept.asdf/file", "x" * 300, "new/", "a\0"])
def test_a_place_that_cannot_be_written_is_named(old, place):
    with pytest.raises(wg.WcsError, match="Can't write"):
        write(f"{old.parent}/{place}")
    assert contents(old.parent) == {old.name: b"old"}


@pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and modes")
def test_links_pipes_and_permissions_stay_what_they_are(old):
    link, pipe = old.with_name("link"), old.with_name("pipe")
    link.symlink_to(old)
    old.chmod(0o600)
    modes = []
    write(link, meanwhile=lambda: modes.extend(p.stat().st_mode for p in old.parent.iterdir()))
    assert link.is_symlink()
    assert old.read_bytes() == b"new"
    assert {mode & 0o777 for mode in [*modes, old.stat().st_mode]} == {0o600}
    (loop := old.with_name("loop")).symlink_to("loop")
    with pytest.raises(wg.WcsError, match="links"):
        write(loop, overwrite=False)
    os.mkfifo(pipe)
    with pytest.raises(wg.WcsError, match="pipe"):
        write(pipe)
    assert pipe.is_fifo()


def test_a_long_name_in_any_script_can_be_written(tmp_path):
    write(tmp_path / ("星" * 80))
    assert list(contents(tmp_path).values()) == [b"new"]


def test_a_graph_is_saved_over_the_file_that_it_came_from(tmp_path):
    path, values = tmp_path / "graph.asdf", np.arange(1e5) ** 2
    ends = frames.PixelFrame("pixel", (10**5,)), frames.GenericFrame("world", units=("m",))
    wg.FrameGraph([(ends[0], tf.LookupTable(values), ends[1])]).save(path)
    loaded = wg.load(path)
    loaded.rename({"world": "length"}).save(path, overwrite=True)
    assert loaded.transform("pixel", "world")(300) == 90000
    assert wg.load(path).transform("pixel", "length")(300) == 90000
