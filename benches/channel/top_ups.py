"""The tunnel on a key manager's keys: python3 benches/channel/top_ups.py [PART...]

Needs Linux and a release build, which OTMAC names. The manager is a stand-in without TLS, which
gives up to 128 keys of up to 8,192 bits in a call.
"""

import base64
import json
import os
import socket
import sys
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from statistics import quantiles

from rig import HOST, Tunnel, run, scratch


class Manager(ThreadingHTTPServer):
    def __init__(self, delay: float = 0) -> None:
        super().__init__((HOST, 0), Call)
        self.delay, self.is_down, self.given = delay, False, 0
        self.keys: dict[str, str] = {}
        self.options = f"--kme http://{HOST}:{self.server_port} --kme-peer peer"
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Call(BaseHTTPRequestHandler):
    server: Manager

    def do_GET(self) -> None:
        self.reply({"key_size": 256, "max_key_size": 8192, "max_key_per_request": 128})

    def do_POST(self) -> None:
        manager = self.server
        asked = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if manager.is_down:
            return
        if "number" in asked:
            size = asked.get("size", 256) // 8
            ids = [str(uuid.uuid4()) for _ in range(asked["number"])]
            manager.keys |= {each: base64.b64encode(os.urandom(size)).decode() for each in ids}
            manager.given += size * len(ids)
            self.reply({"keys": [{"key_ID": each, "key": manager.keys[each]} for each in ids]})
        else:
            keys = [each | {"key": manager.keys.pop(each["key_ID"])} for each in asked["key_IDs"]]
            self.reply({"keys": keys})

    def reply(self, body: object) -> None:
        time.sleep(self.server.delay)
        if not self.server.is_down:
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + json.dumps(body).encode())


class Stream:
    """Both plain ends of one stream. Each byte is awaited, so each is one record."""

    def __init__(self, name: str, options: str, keys: int = 100, book: str = "") -> None:
        with socket.create_server((HOST, 0)) as service:
            self.tunnel = Tunnel(name, service.getsockname()[1], options, keys=keys, book=book)
            self.ends = socket.create_connection((HOST, self.tunnel.port)), service.accept()[0]

    def carry(self, sender: int) -> None:
        self.ends[sender].send(b".")
        assert self.ends[1 - sender].recv(1) == b"."

    def trip(self) -> float:
        start = time.perf_counter()
        self.carry(0)
        self.carry(1)
        return time.perf_counter() - start


def cost(what: str, records: int, every: int, key_len: int = 48, book: str = "") -> None:
    """One record in `every` goes back."""
    manager = Manager()
    stream = Stream("cost", f"--rate unlimited {manager.options}", book=book)
    for record in range(1, records + 1):
        stream.carry(int(record % every == 0))
    tunnel, each = stream.tunnel, manager.given / records
    print(f"{records} records, {what}: {each:.2f} bytes each, {each / key_len:.3f} times a key")
    for side, end in ("a", tunnel.connect), ("b", tunnel.listen):
        spent, size = tunnel.status(side)["next_key"], run(f"du -sk cost.{side}").split()[0]
        print(f"  {end.log.stem}: {spent} book keys, {size} KiB of files, {end.peak_mib():.0f} MiB")


def both() -> None:
    cost("both ways", 1_000_000, 2)


def lopsided() -> None:
    cost("a hundredth of them back", 300_000, 100)


def recycled() -> None:
    cost("short128 --recycle", 300_000, 2, 16, "--scheme short128 --recycle")


def trips() -> None:
    for rate, pause, count in ("50", 0.025, 1600), ("unlimited", 0.001, 20_000):
        options = f"--rate {rate} {Manager(delay=0.2).options}"
        streams = Stream(f"kme{rate}", options), Stream(f"book{rate}", f"--rate {rate}", 100_000)
        times: tuple[list[float], list[float]] = [], []
        for _ in range(count):
            for stream, taken in zip(streams, times, strict=True):
                time.sleep(pause / 2)
                taken.append(1e6 * stream.trip())
        slow, usual = (quantiles(taken, n=100)[98] for taken in times)
        print(f"99th percentile of {count} round trips, {pause} s apart, at --rate {rate}")
        print(f"  {slow:.0f} µs with calls of 200 ms: {slow / usual:.2f} times that on book keys")


def outage() -> None:
    manager = Manager()
    stream = Stream("outage", f"--rate unlimited {manager.options}")
    stream.trip()
    manager.is_down = True
    threading.Timer(70, setattr, (manager, "is_down", False)).start()
    back = time.monotonic() + 70
    while time.monotonic() < back:
        stream.trip()
    print(f"an open stream went on {time.monotonic() - back:.1f} s after an outage of 70 s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (both, lopsided, recycled, trips, outage)}
    for name in sys.argv[1:] or parts:
        with scratch():
            parts[name]()
