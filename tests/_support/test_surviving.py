"""Work goes on without a console, and killed writes are cleared away."""

import io
import os
import subprocess
import sys
import time

import pytest

from pylops_radar25d._support import progress
from pylops_radar25d._support.writing import replace_files


class Broken(io.StringIO):
    def write(self, text):
        raise BrokenPipeError


def closed():
    with io.StringIO() as stream:
        return stream


def count_to_three(monkeypatch, stream):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    with progress.progress_bar(3, "Counting", True) as bar:
        return [bar.update() or bar.refresh() for _ in range(3)]


@pytest.mark.parametrize("stream", [None, closed(), Broken()])
def test_a_bar_needs_no_console(monkeypatch, stream):
    assert len(count_to_three(monkeypatch, stream)) == 3


def test_a_bar_goes_to_standard_error(monkeypatch):
    count_to_three(monkeypatch, stream := io.StringIO())
    assert "Counting: 100%" in stream.getvalue()


KILLED = """
import itertools, os, pathlib
from pylops_radar25d._support.writing import replace_files
calls, move = itertools.count(), os.replace
os.replace = lambda *paths: os._exit(9) if next(calls) == {} else move(*paths)
replace_files({{pathlib.Path({!r}, name): b"new" for name in "ab"}})
"""


def kill_after(moves, folder):
    replace_files({folder / name: b"old" for name in "ab"})
    script = KILLED.format(moves, str(folder))
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert len(list(folder.glob("*.radar25d"))) == 1


def test_the_next_write_clears_the_drafts_of_a_killed_one(tmp_path):
    kill_after(0, tmp_path)
    replace_files({tmp_path / "c": b""})
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "c"]


def test_the_only_copy_of_an_old_file_stays_until_that_is_written_again(tmp_path):
    kill_after(1, tmp_path)
    replace_files({tmp_path / "c": b""})
    assert [path.read_bytes() for path in tmp_path.glob("*/a~")] == [b"old"]
    replace_files({tmp_path / name: b"new" for name in "ab"})
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "c"]


def test_drafts_from_elsewhere_are_cleared_only_when_old(tmp_path):
    recent = "tmp-00000000-999999999-abcd_123.radar25d"
    for name in recent, "tmpabcd_123.radar25d", "mine.radar25d":
        (tmp_path / name).mkdir()
        if name != recent:
            os.utime(tmp_path / name, (time.time() - 2 * 86400,) * 2)
    replace_files({tmp_path / "a": b""})
    assert sorted(os.listdir(tmp_path)) == ["a", "mine.radar25d", recent]
