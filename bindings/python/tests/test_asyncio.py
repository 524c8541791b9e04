import asyncio
import fcntl
import os
import socket
from contextlib import asynccontextmanager, suppress

import pytest
from support import fails

import otmac
from otmac import AsyncConnection, Signal, Unverified


@asynccontextmanager
async def linked(pair, **options):
    streams = [await asyncio.open_connection(sock=end) for end in socket.socketpair()]
    try:
        async with asyncio.timeout(30):
            a, b = await asyncio.gather(
                AsyncConnection.connect(pair[0], *streams[0], **options),
                AsyncConnection.accept(pair[1], *streams[1], **options),
            )
            yield a, b, streams[0][1]
    finally:
        for _, writer in streams:
            writer.close()


def test_both_ends_send_eight_mebibytes_at_once(pair):
    async def talk(link, data):
        async def hear():
            heard = []
            while (message := await link.receive()) != Signal.END:
                heard.append(message)
            return heard

        hearing = asyncio.create_task(hear())
        await link.send(data)
        await link.send(b"")
        await link.end()
        heard = await hearing
        await link.finish()
        return heard

    async def main():
        there, back = os.urandom(8 << 20), os.urandom(8 << 20)
        async with linked(pair) as (a, b, _):
            assert await asyncio.gather(talk(a, there), talk(b, back)) == [
                [back, b""],
                [there, b""],
            ]

    asyncio.run(main())


def test_a_round_a_top_up_and_a_cut(pair):
    async def main():
        async with linked(pair, provisional=True, top_ups=True) as (a, b, wire):
            await a.send_provisional(b"parity")
            asking = asyncio.create_task(a.confirm())
            with fails("unread"):
                await b.confirm()
            assert not asking.done()
            assert await b.receive() == Unverified(b"parity")
            await asyncio.gather(asking, b.confirm())
            material = os.urandom(640)
            await asyncio.gather(a.top_up(material), b.top_up(material))
            await a.send(b"next")
            assert await b.receive() == b"next"
            assert (await a.counts()).top_up_keys_left == 5
            wire.close()
            for call in b.receive, b.finish:
                with fails("cut", otmac.NotAuthentic):
                    await call()

    asyncio.run(main())


def test_cancelling_at_any_moment_loses_no_message_and_begins_no_round(pair):
    async def impatiently(call):
        for patience in range(10**6):
            task = asyncio.create_task(call())
            for _ in range(patience):
                await asyncio.sleep(0)
            task.cancel()
            with suppress(asyncio.CancelledError):
                return await task

    async def main():
        async with linked(pair) as (a, b, _):
            for number in range(10):
                message = bytes([number]) * 30_000 * number
                _, heard = await asyncio.gather(a.send(message), impatiently(b.receive))
                assert heard == message
                await asyncio.gather(impatiently(a.confirm), impatiently(b.confirm))
            await asyncio.gather(impatiently(a.finish), impatiently(b.finish))
            assert (await a.counts()).records_sent == 2 + 10 * 3 + 2

    asyncio.run(main())


def test_the_loop_runs_while_a_call_waits_for_the_book(pair):
    async def main():
        async with linked(pair) as (a, b, _):
            with open(pair[1].path, "rb") as book:
                fcntl.flock(book, fcntl.LOCK_EX)
                sending = asyncio.create_task(b.send(b"pay 10"))
                await asyncio.sleep(0.05)
                assert not sending.done()
            await sending
            assert await a.receive() == b"pay 10"

    asyncio.run(main())


def test_a_connection_refuses_tls_and_datagrams(pair):
    import ssl

    left, right = socket.socketpair(type=socket.SOCK_DGRAM)
    with left, right, pytest.raises(ValueError, match="stream"):
        otmac.Connection.connect(pair[0], left)
    left, right = socket.socketpair()
    wrap = ssl.create_default_context().wrap_socket
    tls = wrap(left, server_hostname="peer", do_handshake_on_connect=False)
    with tls, right, pytest.raises(ValueError, match="TLS"):
        otmac.Connection.connect(pair[0], tls)
