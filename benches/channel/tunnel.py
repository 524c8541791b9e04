"""The tunnel beside spiped and a direct connection: python3 benches/channel/tunnel.py [PART...]

Needs Linux, a release build, spiped, strace, Redis, PostgreSQL, and a temporary folder on a real
disk. OTMAC names the build, and OTMAC_RIVAL another one, which takes turns in `bulk`.
"""

import asyncio
import os
import re
import resource
import socket
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean, median

from rig import HOST, OTMAC, Daemon, Tunnel, free_port, ping, postgres, redis, run, scratch

MIB = 1 << 20


def spiped(service: int) -> list[Daemon]:
    """Its two ends, with the clients' last."""
    Path("secret").write_bytes(os.urandom(32))
    ends = []
    for mode in "de":
        port = free_port()
        places = f"-s {HOST}:{port} -t {HOST}:{service}"
        ends.append(Daemon(f"spiped.{mode}", f"spiped -F{mode} -k secret {places}", port))
        service = port
    return ends


def rivals(tunnel: Tunnel, service: int) -> dict[str, int]:
    return {"otmac": tunnel.port, "spiped": spiped(service)[1].port, "direct": service}


def compare(what: str, ports: dict[str, int], measure: Callable[[int], float], turns: int) -> None:
    rounds = [[measure(port) for port in ports.values()] for _ in range(turns)]
    print(what)
    for name, figures in zip(ports, zip(*rounds, strict=True), strict=True):
        ratio = median(each[0] for each in rounds) / median(figures)
        spread = f"{min(figures):.5g} to {max(figures):.5g}"
        print(f"  {name}: {median(figures):.5g} ({spread}); otmac's is {ratio:.2f} times that")


def trip() -> None:
    """Each average has a new tunnel, and takes nearly all of its budget of 2,000 keys."""
    service = redis().port

    def times(average: Callable[[list[float]], float], port: int) -> float:
        taken = []
        with socket.create_connection((HOST, port)) as client:
            for _ in range(101):
                start = time.perf_counter()
                client.sendall(b"PING\r\n")
                assert client.recv(7) == b"+PONG\r\n"
                taken.append(1e6 * (time.perf_counter() - start))
        return average(taken[1:])

    for average in median, mean:
        ports = rivals(Tunnel(average.__name__, service), service)
        compare(f"{average.__name__} round trip, µs", ports, partial(times, average), 19)


def client() -> None:
    strace = "strace -D -f -y --seccomp-bpf -e trace=fsync,fdatasync,syncfs,sync,msync"
    tunnel = Tunnel("client", redis().port, relayed=True, otmac=f"{strace} {OTMAC}")
    assert ping(tunnel.port)
    time.sleep(2)
    ends, count = [tunnel.connect, tunnel.listen], 200
    before, logged = tunnel.relay.keys(), [len(end.log.read_text()) for end in ends]
    for _ in range(count):
        assert ping(tunnel.port)
        time.sleep(0.02)
    print(f"{count} new clients on an open link, one after another, with one request each")
    for end, old, new, start in zip(ends, before, tunnel.relay.keys(), logged, strict=True):
        files = Counter(re.findall(r"sync\w*\(\d+<.*?([\w-]+)>", end.log.read_text()[start:]))
        print(f"  {end.log.stem}: {(new - old) / count:.2f} keys each; syncs in all: {dict(files)}")


def requests(port: int, count: int) -> float:
    table = run(f"redis-benchmark -p {port} -c 50 -n {count} -t get --csv")
    return float(table.splitlines()[-1].split('"')[3])


def paced() -> None:
    tunnel = Tunnel("paced", redis().port, relayed=True)
    # One client in lockstep spends both budgets.
    run(f"redis-benchmark -p {tunnel.port} -c 1 -n 2200 -t get")
    assert "now waits" in tunnel.connect.log.read_text()
    before, count = tunnel.relay.keys(), 30_000
    rate = requests(tunnel.port, count)
    keys = [(new - old) / count for old, new in zip(before, tunnel.relay.keys(), strict=True)]
    print(f"redis-benchmark, 50 clients, with the budget spent: {rate:.0f} requests a second")
    print(f"  keys a request: {keys[0]:.3f} from connect, {keys[1]:.3f} from listen")


def unlimited() -> None:
    def transactions(port: int) -> float:
        return float(run(f"pgbench -p {port} -n -S -c 10 -T 2").split("tps = ")[1].split()[0])

    loads: list[tuple[str, int, Callable[[int], float]]] = [
        ("redis-benchmark", redis().port, lambda port: requests(port, 50_000)),
        ("pgbench", postgres().port, transactions),
    ]
    for name, service, measure in loads:
        tunnel = Tunnel(name, service, "--rate unlimited", keys=1_000_000)
        compare(f"{name}, --rate unlimited, each second", rivals(tunnel, service), measure, 5)


def bulk() -> None:
    server, piece, turns = socket.create_server((HOST, 0)), os.urandom(16 * MIB), 5

    def count_bytes() -> None:
        buffer = bytearray(MIB)
        while True:
            with server.accept()[0] as peer:
                total = 0
                while length := peer.recv_into(buffer):
                    total += length
                peer.sendall(b"%d" % total)

    def send(port: int) -> float:
        start = time.perf_counter()
        with socket.create_connection((HOST, port)) as peer:
            for _ in range(64):
                peer.sendall(piece)
            peer.shutdown(socket.SHUT_WR)
            assert int(peer.makefile().read()) == 1024 * MIB
        return time.perf_counter() - start

    threading.Thread(target=count_bytes, daemon=True).start()
    service = server.getsockname()[1]
    ports = rivals(tunnel := Tunnel("bulk", service), service)
    if rival := os.environ.get("OTMAC_RIVAL"):
        ports["rival"] = Tunnel("rival", service, otmac=rival).port
    compare("1 GiB from a client to a service, seconds", ports, send, turns)
    for side, end in ("a", tunnel.connect), ("b", tunnel.listen):
        keys = tunnel.status(side)["next_key"] / turns
        print(f"  {end.log.stem}: {keys:.0f} keys a GiB, with leases; {end.peak_mib():.0f} MiB")


async def throng(port: int) -> None:
    """Stalls 100 clients of an echo service, and checks 4,900 more, which all stay open."""
    writers, gate = [], asyncio.Semaphore(100)

    async def echoed(data: bytes) -> asyncio.StreamWriter:
        async with gate:
            reader, writer = await asyncio.open_connection(HOST, port)
            writers.append(writer)
            writer.write(data)
            assert await reader.readexactly(len(data)) == data
            return writer

    # They read at first, to earn large windows, and then send until both directions are full.
    data = memoryview(os.urandom(4 * MIB))
    stalled = await asyncio.gather(*(echoed(bytes(data)) for _ in range(100)))
    while moving := [it for it in stalled if not it.transport.get_write_buffer_size()]:
        for writer in moving:
            writer.write(data)
        await asyncio.sleep(2)
    await asyncio.gather(*(echoed(os.urandom(1024)) for _ in range(4900)))
    assert not any(writer.is_closing() for writer in writers)
    for writer in writers:
        writer.transport.abort()


def crowd() -> None:
    async def echo(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while data := await reader.read(MIB):
                writer.write(data)
                await writer.drain()
        except (OSError, asyncio.CancelledError):
            pass
        writer.close()

    async def measure() -> None:
        await asyncio.start_server(echo, HOST, service, backlog=4096)
        await asyncio.wait_for(throng(tunnel.port), 200)

    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    tunnel = Tunnel("crowd", service := free_port())
    asyncio.run(measure())
    print("5,000 open clients, 100 of them stalled: all the rest are served")
    for end in tunnel.connect, tunnel.listen:
        print(f"  {end.log.stem}: {end.peak_mib():.0f} MiB")


def outage() -> None:
    service = redis()
    ports = rivals(Tunnel("outage", service.port), service.port)

    def recover(port: int) -> float:
        assert ping(port)
        service.stop()
        until = time.monotonic() + 10
        while time.monotonic() < until:
            assert not ping(port)
            time.sleep(0.01)
        service.start()
        start = time.perf_counter()
        while not ping(port):
            assert time.perf_counter() - start < 60
        return 1e3 * (time.perf_counter() - start)

    compare("first reply after 10 s of refused clients, ms", ports, recover, 1)


PARTS = {part.__name__: part for part in [trip, client, paced, unlimited, bulk, crowd, outage]}
for name in sys.argv[1:] or PARTS:
    with scratch():
        PARTS[name]()
