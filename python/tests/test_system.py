"""Killed processes, the limit on open files, and what lies beside stores."""

import os
import subprocess
import sys

import pytest

import fmstore

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and ulimit")

FED_BY_A_POOL = """
import multiprocessing, os, sys, fmstore

def stay(end):
    os.write(1, b"forked\\n")
    os.read(end, 1)
    os.write(1, b"alive\\n")
    os._exit(0)

def records():
    # Several segments, so that the file is open for writing by the time of the fork.
    yield from (f"record {number}" for number in range(1_000_000))
    pool = multiprocessing.get_context("fork").Pool(1)
    yield pool.apply(stay, [END])

END = os.dup(0)
fmstore.open(sys.argv[1]).add_records("lost", records(), memory=32 << 20)
"""

READ_MANY = """
import fmstore

store = fmstore.open("many")
store.refresh()
print(store.count("word"), len(list(store.search("word"))))
"""


def test_a_pool_keeps_no_lock_of_its_killed_parent(store, tmp_path):
    command = [sys.executable, "-c", FED_BY_A_POOL, tmp_path / "test.fm"]
    # The worker lives until its input ends, which it does on any way out of this block.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"forked\n"
        try:
            with pytest.raises(fmstore.BusyError):
                store.add_records("next", ["word"], wait=0)
        finally:
            parent.kill()
        parent.wait()
        store.add_records("next", ["word"], wait=0)
        parent.stdin.close()
        assert parent.stdout.readline() == b"alive\n"
    assert (store.count("word"), store.count("record")) == (1, 0)


def test_more_stores_than_the_soft_limit_on_open_files(store, tmp_path):
    store.add_records("line", ["word"])
    (many := tmp_path / "many").mkdir()
    for number in range(1100):
        os.link(tmp_path / "test.fm", many / f"{number}.fm")

    def run(limit):
        command = ["sh", "-c", f'ulimit {limit} 1024; exec "$0" -c "$1"', sys.executable, READ_MANY]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert run("-Sn").stdout == "1100 1100\n"
    assert "raise the hard limit" in run("-n").stderr


def test_what_other_programs_leave_in_a_directory_is_no_store(tmp_path):
    for name in [".hidden.fm", "a.fm"]:
        fmstore.open(tmp_path / name, create=True).add_records("line", ["word"])
    (tmp_path / "._a.fm").write_bytes(b"\0\x05\x16\x07")
    (tmp_path / ".#a.fm").symlink_to("user@host.1")
    (tmp_path / "folder.fm").mkdir()
    assert fmstore.open(tmp_path).count("word") == 2
    assert fmstore.open(tmp_path / "all.fm", create=True).merge(tmp_path) == 2
