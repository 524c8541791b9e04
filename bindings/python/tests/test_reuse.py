"""Every way that Python has to get at a value twice."""

import copy
import ctypes
import fcntl
import multiprocessing
import os
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import connections, exchange, fails, in_child, outcome, sessions

import otmac

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(params=["bare", "textbook"])
def keys(request):
    if request.param == "bare":
        return otmac.generate_key()
    return otmac.Mac("poly-mac", 2**61 - 1, max_bytes=1 << 20).generate_key()


def test_a_key_tags_once(keys):
    keys[0].tag(b"one")
    with fails("key_spent"):
        keys[0].tag(b"one")


def test_nothing_that_holds_keys_can_be_copied(keys, pair):
    with connections(pair) as (connection, *_):
        for value in *keys, pair[0], sessions(pair)[0], connection:
            for duplicate in copy.copy, copy.deepcopy:
                with pytest.raises(TypeError, match="cannot be copied"):
                    duplicate(value)
            for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
                with pytest.raises(TypeError, match="cannot be copied"):
                    pickle.dumps(value, protocol)
            with pytest.raises(TypeError):
                object.__new__(type(value))
            with pytest.raises(TypeError):
                type("Subclass", (type(value),), {})


def test_one_of_many_threads_gets_the_key(keys):
    start = threading.Barrier(8)

    def race(number):
        start.wait()
        return outcome(lambda: keys[0].tag(bytes([number]) * (1 << 20)))

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(race, range(8))).count("key_spent") == 7


def test_a_key_stays_with_the_parent(keys):
    assert in_child(lambda: keys[0].tag(b"child")) == "forked"
    assert in_child(lambda: in_child(lambda: keys[0].tag(b"grandchild"))) == "forked"
    tag = keys[0].tag(b"parent")
    assert in_child(lambda: keys[1].verify(b"parent", tag)) is None


def test_a_fork_that_python_does_not_know_of_counts_too(keys):
    if (child := ctypes.PyDLL(None).fork()) == 0:
        os._exit(outcome(lambda: keys[0].tag(b"child")) != "forked")
    assert os.waitpid(child, 0)[1] == 0


def test_a_child_cannot_export_the_key_either():
    key, _ = otmac.Mac("affine", 7).generate_key()
    assert in_child(key.into_bytes) == "forked"
    key.into_bytes()
    with fails("key_spent"):
        key.tag(1)


def test_a_child_can_make_keys_of_its_own():
    assert in_child(lambda: len(otmac.generate_key()[0].tag(b""))) == 24


def test_threads_and_processes_share_a_book(pair):
    a, b = pair
    context = multiprocessing.get_context("fork")
    records = context.SimpleQueue()

    def work():
        os.chdir("/")
        for _ in range(5):
            records.put(a.tag("name", b"text"))

    workers = [context.Process(target=work) for _ in range(3)]
    workers += [threading.Thread(target=work) for _ in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    numbers = []
    while not records.empty():
        numbers.append(b.verify("name", b"text", records.get()).key)
    assert sorted(numbers) == list(range(30))


def test_a_child_does_not_inherit_the_locks_of_a_book(pair):
    def with_a_hello():
        a, b = otmac.Session.connect(pair[0]), otmac.Session.accept(pair[1])
        for sender, receiver in (a, b), (b, a):
            receiver.feed(sender.take_output())
            receiver.receive()
        b.feed(a.take_output())
        return b

    def answer():
        session = with_a_hello()
        session.receive()
        return len(session.take_output()) > 0

    waiting = with_a_hello()
    with open("b.book", "rb") as file, ThreadPoolExecutor(1) as pool:
        # The thread waits for the file with the book's gate for hellos in hand.
        fcntl.flock(file, fcntl.LOCK_EX)
        pool.submit(waiting.receive)
        time.sleep(0.2)
        assert in_child(lambda: fcntl.flock(file, fcntl.LOCK_UN) or answer()) is True


def test_a_child_refuses_another_book_at_the_same_path(pair, solo):
    os.replace("solo.book", "a.book")
    assert in_child(lambda: pair[0].tag("name", b"")) == "book_replaced"


def test_a_session_stays_with_the_parent(pair):
    a, b = sessions(pair)
    a.send(b"waiting")
    for call in lambda: a.send(b"child"), a.take_output, a.receive, a.confirm, a.end, a.finish:
        assert in_child(call) == "forked"
    a.send(b"parent")
    assert exchange(a, b) == ([], [b"waiting", b"parent"])


def test_a_connection_stays_with_the_parent_while_a_thread_waits_on_it(pair):
    with connections(pair) as (a, b, _, pool):
        waiting = pool.submit(a.receive)
        time.sleep(0.05)
        for call in lambda: a.send(b"child"), a.receive, a.confirm, a.finish:
            assert in_child(call) == "forked"
        b.send(b"parent")
        assert waiting.result() == b"parent"


def test_threads_share_a_session(pair):
    a, b = sessions(pair)
    messages = [bytes([number]) * 9000 for number in range(100)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(a.send, messages))
    assert sorted(exchange(a, b)[1]) == messages
