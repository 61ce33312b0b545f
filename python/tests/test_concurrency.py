"""Threads, signals and forks."""

import concurrent.futures
import contextlib
import itertools
import multiprocessing
import os
import random
import signal
import threading
import time

import pytest

import fmstore

FOUR_LETTERS = bytes(b"ACGT"[byte % 4] for byte in range(256))


def letters(seed, count):
    return random.Random(seed).randbytes(count).translate(FOUR_LETTERS)


@contextlib.contextmanager
def interrupted():
    """Presses Ctrl-C from another thread, which can only run if the GIL is free."""
    main = threading.main_thread().ident
    # A shell's background job starts with the signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, signal.pthread_kill, [main, signal.SIGINT])
    start = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - start < 20


@pytest.mark.parametrize("method", ["count_many", "locate", "search"])
def test_ctrl_c_stops_a_query(store, method):
    store.add_records("dna", [letters(0, 4_000_000)])
    # Left alone, this takes many minutes and finds nothing.
    patterns = [letters(seed, 48) for seed in range(1, 50_000)]
    with interrupted():
        list(getattr(store, method)(patterns, mismatches=8))
    assert store.count("ACGT") > 0


def test_ctrl_c_stops_an_endless_add(store):
    with interrupted():
        store.add_records("endless", itertools.repeat("the same line"), memory=64 << 20)
    store.refresh()
    assert store.collections() == []


@pytest.mark.parametrize(
    "sent",
    [None, b"", b"a line\nand half of", b"many lines\n" * 5000],
    ids=["no writer", "silent", "little", "much"],
)
def test_ctrl_c_stops_the_add_of_a_silent_pipe(store, tmp_path, sent):
    os.mkfifo(pipe := tmp_path / "pipe")
    with contextlib.ExitStack() as stack:
        if sent is not None:
            stack.enter_context(pipe.open("r+b", buffering=0)).write(sent)
        with interrupted():
            store.add(pipe)

    # Nothing is left that holds the writers' lock, or that takes what the pipe gives later.
    threading.Thread(target=pipe.write_text, args=["one\ntwo\n"], daemon=True).start()
    assert store.add(pipe, wait=0).records == 2
    assert store.export("pipe") == b"one\ntwo\n"


def test_ctrl_c_stops_the_wait_for_another_writer(store):
    def records():
        with interrupted():
            store.add_records("inner", ["b"], wait=300)
        yield "a"

    store.add_records("outer", records())


def test_ctrl_c_stops_save_as_it_waits_for_another_writer(store, tmp_path):
    def records():
        with fmstore.in_memory() as memory, interrupted():
            memory.save(tmp_path / "test.fm")
        yield "a"

    store.add_records("outer", records())
    assert store.count("a") == 1


def test_ctrl_c_stops_create_as_it_waits_for_another_writer(tmp_path):
    def records():
        with interrupted():
            fmstore.open(tmp_path / "new.fm", create=True)
        yield "a"

    # As the command line does, this makes the store and its first collection in one commit.
    fmstore._native.add_records(str(tmp_path / "new.fm"), "first", records(), [], {})
    assert fmstore.open(tmp_path / "new.fm").count("a") == 1


def test_ctrl_c_stops_a_read_that_is_stuck_in_the_system(store, tmp_path):
    (tmp_path / "tree").mkdir()
    (tmp_path / "tree/a.log").write_text("a\n")
    store.add(tmp_path / "tree")
    os.mkfifo(tmp_path / "tree/.ignore")
    try:
        with interrupted():
            store.changes()
    finally:
        writer = os.open(tmp_path / "tree/.ignore", os.O_RDWR)
        (tmp_path / "tree/.ignore").unlink()
        os.close(writer)
    assert store.changes() == []


def test_threads_share_a_store(store):
    def work(number):
        for done in range(1, 6):
            store.add_records("log", [f"<{number}>"], mode="append")
            assert store.count(f"<{number}>") == done

    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        list(threads.map(work, range(4)))
    assert store.count("<") == 20


def answers(store):
    return store.count_many(["error", "slow io"] * 2000), list(store.search("reset"))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_child_process_reads_and_writes(whole, store, method):
    expected = answers(whole)
    context = multiprocessing.get_context(method)
    results = context.Queue()
    child = context.Process(target=read_and_write, args=(whole, store, results), daemon=True)
    child.start()
    assert results.get(timeout=120) == expected
    child.join()
    assert answers(whole) == expected
    store.refresh()
    assert store.count("from the child") == 1


def read_and_write(whole, store, results):
    store.add_records("notes", ["from the child"])
    results.put(answers(whole))
