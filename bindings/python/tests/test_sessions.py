import os
import socket

import pytest
from support import connections, exchange, fails, outcome, sessions

import otmac
from otmac import Signal, Unverified


def is_pending(call):
    with fails("pending", otmac.Pending):
        call()


def test_messages_a_round_and_the_end_as_bytes(pair):
    a, b = sessions(pair, name="qkd", provisional=True)
    assert a.peer_batches == (1, pair[1].status().batches[0].id)
    a.send(b"")
    a.send_provisional(bytearray(b"parity"))
    with fails("bad_request"):
        a.confirm()
    a.begin_confirm()
    is_pending(a.confirm)
    assert exchange(a, b) == ([], [b"", Unverified(b"parity"), Signal.CONFIRM])
    b.begin_confirm()
    is_pending(b.confirm)
    exchange(a, b)
    a.confirm()
    sent = a.counts.records_sent
    a.confirm()
    assert a.counts.records_sent == sent
    a.send(b"next round")
    assert exchange(a, b) == ([], [])
    b.confirm()
    assert exchange(a, b) == ([], [b"next round"])

    is_pending(a.finish)
    assert exchange(a, b) == ([], [Signal.END])
    is_pending(b.finish)
    exchange(a, b)
    a.finish()
    exchange(a, b)
    b.finish()
    b.close_input()


def test_a_changed_part_fails_its_round(pair):
    a, b = sessions(pair, provisional=True)
    a.send_provisional(b"parity")
    a.begin_confirm()
    b.feed(a.take_output().replace(b"parity", b"forged"))
    assert b.receive() == Unverified(b"forged")
    for call in b.receive, b.confirm:
        with fails("mismatch", otmac.NotAuthentic):
            call()


def test_bytes_may_come_one_at_a_time_and_a_cut_is_no_end(pair):
    a, b = sessions(pair, max_message=6)
    with fails("past_limit"):
        a.send(bytes(a.max_message + 1))
    a.send(b"pay 10")
    *early, last = [b.feed(bytes([byte])) or b.receive() for byte in a.take_output()]
    assert (set(early), last) == ({None}, b"pay 10")
    with fails("cut", otmac.NotAuthentic):
        b.close_input()


def test_the_name_and_the_keys_to_keep_apply(pair):
    with pytest.raises(otmac.NotAuthentic):
        exchange(otmac.Session.connect(pair[0], name="db"), otmac.Session.accept(pair[1]))
    with fails("no_keys_left"):
        exchange(otmac.Session.connect(pair[0], keep=500), otmac.Session.accept(pair[1]))


def test_a_round_over_a_socket(pair):
    with connections(pair, provisional=True) as (a, b, _, pool):
        a.send_provisional(b"parity")
        confirmed = pool.submit(a.confirm)
        with fails("unread"):
            b.confirm()
        assert b.receive() == Unverified(b"parity")
        b.confirm()
        confirmed.result()
        finished = pool.submit(a.finish)
        assert b.receive() is Signal.END
        b.finish()
        finished.result()


def test_both_ends_send_much_at_once(pair):
    message = bytes(range(256)) * 20_000
    with connections(pair) as (a, b, _, pool):
        readers = [pool.submit(list, iter(end.receive, Signal.CONFIRM)) for end in (a, b)]
        for end in a, b:
            end.send(message)
            end.begin_confirm()
        assert [reader.result() for reader in readers] == [[message]] * 2
        list(pool.map(otmac.Connection.confirm, (a, b)))


def test_a_time_out_cuts_the_session(pair):
    with connections(pair) as (a, _, sockets, _):
        sockets[0].settimeout(0.01)
        with fails("cut", otmac.NotAuthentic) as caught:
            a.receive()
        assert isinstance(caught.value.__cause__, TimeoutError)
        with fails("cut"):
            a.send(b"")


def test_a_peer_that_hangs_up_has_not_finished(pair):
    with connections(pair) as (a, _, sockets, _):
        sockets[1].close()
        with fails("cut", otmac.NotAuthentic):
            a.finish()


def test_a_socket_that_cannot_work_costs_no_key(pair):
    with socket.socket() as sock:
        with pytest.raises(OSError):
            otmac.Connection.connect(pair[0], sock)
        sock.setblocking(False)
        with pytest.raises(ValueError, match="must block"):
            otmac.Connection.connect(pair[0], sock)
    assert pair[0].status().next_key == 0


def test_closing_the_input_early_loses_no_message(pair):
    a, b = sessions(pair)
    a.send(b"one")
    a.send(b"two")
    b.feed(a.take_output())
    for message in b"one", b"two":
        with fails("unread"):
            b.close_input()
        assert b.receive() == message
    with fails("cut", otmac.NotAuthentic):
        b.close_input()


def test_bytes_that_wait_for_a_confirmation_do_not_hide_a_cut(pair):
    a, b = sessions(pair)
    for end in a, b, a:
        end.begin_confirm()
        outcome(end.confirm)
        exchange(a, b)
    a.send(b"next round")
    assert exchange(a, b) == ([], [])
    with fails("cut", otmac.NotAuthentic):
        b.close_input()


def test_a_stranger_gets_a_time_out_and_tcp_no_delay(pair):
    class Silent(socket.socket):
        def recv(self, _):
            raise TimeoutError(self.gettimeout())

    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()),
        Silent(fileno=server.accept()[0].detach()) as ours,
    ):
        for own, used in (None, 10), (99, 99):
            ours.settimeout(own)
            with fails("cut") as caught:
                otmac.Connection.accept(pair[1], ours)
            assert (caught.value.__cause__.args, ours.gettimeout()) == ((used,), own)
        assert ours.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_sessions_and_connections_count_and_reserve(pair):
    keys = pair[0].status().keys
    a, _ = sessions(pair)
    assert a.reserve(20) == 20
    assert a.counts == otmac.Counts(
        keys_spent=22, records_sent=2, records_checked=1, keys_left=keys - 2, top_up_keys_left=0
    )
    assert [book.tags_checked for book in pair] == [1, 2]
    assert [book.status().watermark for book in pair] == [1, 2]
    with connections(pair) as (a, b, *_):
        assert a.reserve(20) == 20
        a.send(b"")
        b.receive()
        assert (a.counts.keys_spent, a.counts.records_sent, b.counts.records_checked) == (22, 3, 2)


def test_a_watermark_past_the_next_key_stops_the_initiator(pair):
    a, b = otmac.Session.connect(pair[0]), otmac.Session.accept(pair[1])
    b.feed(a.take_output())
    b.receive()
    a.feed(b.take_output()[:-1] + b"\1")
    with fails("peer_ahead", otmac.NotAuthentic):
        a.receive()
    assert pair[0].status().next_key == 0


def test_a_top_up_is_taken_only_if_the_bytes_agree(pair):
    with connections(pair, top_ups=True) as (a, b, _, pool):
        ours = os.urandom(64 + 48 * 100)
        theirs = pool.submit(outcome, lambda: b.top_up(ours[:-1] + bytes([ours[-1] ^ 1])))
        assert outcome(lambda: a.top_up(ours)) == theirs.result() == "material_differs"

        ours = os.urandom(64 + 48 * 100)
        offer = pool.submit(a.top_up, ours)
        assert b.receive() == Signal.TOP_UP
        b.top_up(bytearray(ours))
        offer.result()
        spent = a.counts.keys_spent
        for _ in range(50):
            a.send(b"pay 10")
            assert b.receive() == b"pay 10"
        assert (a.counts.keys_spent, a.counts.top_up_keys_left) == (spent, 0)
        with fails("top_ups_stopped"):
            a.top_up(ours)
