import errno
import os
import subprocess
import sys

import numpy as np
import pytest

import wcsgraph as wg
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


def test_nothing_is_overwritten_unless_asked(old):
    with pytest.raises(wg.WcsError, match="overwrite=True"):
        write(old, overwrite=False)
    late = old.with_name("late")
    with pytest.raises(wg.WcsError, match="overwrite=True"):
        write(late, overwrite=False, meanwhile=lambda: late.write_bytes(b"theirs"))
    assert contents(old.parent) == {old.name: b"old", "late": b"theirs"}


@pytest.mark.parametrize("place", [".", "missing/file", "kept.asdf/file", "x" * 300])
def test_a_place_that_cannot_be_written_is_named(old, place):
    with pytest.raises(wg.WcsError, match="Can't write"):
        write(old.parent / place)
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
