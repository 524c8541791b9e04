"""Real services, tunnels and a relay on loopback, for tunnel.py and .ci/services.py."""

import json
import os
import signal
import socket
import struct
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

OTMAC = os.path.abspath(os.environ.get("OTMAC", "target/release/otmac"))
HOST = "127.0.0.1"

# Stops what the current part has started.
cleanup = ExitStack()
ports = iter(range(10_000 + os.getpid() % 200 * 100, 32_768))


@contextmanager
def scratch() -> Iterator[None]:
    """Runs one part in a folder of its own, and shows its logs if it fails."""
    with tempfile.TemporaryDirectory() as folder, cleanup:
        os.chmod(folder, 0o711)
        os.chdir(folder)
        try:
            yield
        except BaseException:
            subprocess.run("tail -n 15 *.log >&2", shell=True)
            raise


def free_port() -> int:
    """It is below the ports that clients get, so it stays free across a restart."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind((HOST, port := next(ports)))
            return port


def run(command: str, seconds: float = 90) -> str:
    words = ["timeout", "-k1", str(seconds), "bash", "-eo", "pipefail", "-c", command]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise ChildProcessError(f"{command}: {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def wait_for(condition: Callable[[], object], seconds: float = 20) -> float:
    """Returns how long it took."""
    start = time.monotonic()
    while not condition():
        assert time.monotonic() - start < seconds, f"not within {seconds} s"
        time.sleep(0.02)
    return time.monotonic() - start


class Daemon:
    def __init__(self, name: str, command: str, port: int) -> None:
        self.log, self.command, self.port = Path(f"{name}.log"), command, port
        self.start()
        cleanup.callback(self.stop)

    def start(self) -> None:
        with self.log.open("a") as log:
            words = ["bash", "-c", f"exec env {self.command}"]
            self.process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        # A trial connection would cost keys.
        wait_for(lambda: self.process.poll() is not None or run(f"ss -Hltn sport = {self.port}"))
        assert self.process.poll() is None, self.command

    def stop(self, how: int = signal.SIGTERM) -> int:
        self.process.send_signal(how)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()

    def peak_mib(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


def redis() -> Daemon:
    port = free_port()
    return Daemon("redis", f"redis-server --bind {HOST} --port {port} --save ''", port)


def ping(port: int) -> bool:
    """Whether Redis answers a new client."""
    with suppress(OSError), socket.create_connection((HOST, port), 15) as client:
        client.sendall(b"PING\r\n")
        return client.recv(7) == b"+PONG\r\n"
    return False


def postgres() -> Daemon:
    """It has pgbench's tables."""
    port, tools, user = free_port(), max(Path("/usr/lib/postgresql").glob("*/bin")), ""
    os.mkdir("pg")
    if os.geteuid() == 0:
        run("chown postgres pg")
        user = "setpriv --reuid postgres --regid postgres --clear-groups"
    os.environ.update(PGHOST=HOST, PGUSER="postgres", PGDATABASE="postgres")
    run(f"{user} {tools}/initdb --no-sync -A trust -U postgres pg")
    server = Daemon("pg", f"{user} {tools}/postgres -D pg -h {HOST} -p {port} -k '' -F", port)
    run(f"until pg_isready -p {port}; do sleep 0.1; done; pgbench -p {port} -i -s 2")
    return server


class Relay:
    """Stands on a link, and notes every tag under its side and key; see docs/formats.md."""

    def __init__(self, target: int) -> None:
        self.port = free_port()
        self.tags: dict[tuple[int, int], set[bytes]] = {}
        server = socket.create_server((HOST, self.port))
        threading.Thread(target=self.accept, args=(server, target), daemon=True).start()

    def accept(self, server: socket.socket, target: int) -> None:
        while True:
            near = server.accept()[0]
            try:
                far = socket.create_connection((HOST, target))
            except OSError:
                near.close()
                continue
            # The responder's preamble has a challenge after it.
            for way in (near, far, 31), (far, near, 31 + 24):
                threading.Thread(target=self.carry, args=way, daemon=True).start()

    def carry(self, source: socket.socket, sink: socket.socket, opening: int) -> None:
        with suppress(OSError), source.makefile("rb") as stream:
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sink.sendall(preamble := stream.read(opening))
            while len(head := stream.read(13)) == 13:
                key, part, length = struct.unpack("<QBI", head)
                assert part in (1, 2, 3, 4, 8, 9), "the commands send no other parts"
                if len(rest := stream.read(length + 24)) == length + 24:
                    self.tags.setdefault((preamble[30], key), set()).add(rest[-24:])
                sink.sendall(head + rest)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def keys(self) -> list[int]:
        """How many each side has used."""
        sides = [side for side, _ in list(self.tags)]
        return [sides.count(side) for side in sorted(set(sides))]

    def reused(self) -> int:
        return sum(len(tags) > 1 for tags in list(self.tags.values()))


class Tunnel:
    """`connect` has the book and state folder in NAME.a, and `listen` those in NAME.b."""

    def __init__(
        self,
        name: str,
        service: int,
        options: str = "",
        *,
        relayed: bool = False,
        keys: int = 100_000,
        book: str = "",
        otmac: str = OTMAC,
    ) -> None:
        self.name, self.otmac, self.port, link = name, otmac, free_port(), free_port()
        run(f"mkdir {name}.a {name}.b")
        books = f"{name}.a/book {name}.b/book --tags {keys} {book}"
        run(f"OTMAC_STATE_DIR=$PWD/state {otmac} keygen {books}")
        command = self.command("b", f"listen {options} --to {HOST}:{service} {HOST}:{link}")
        self.listen = Daemon(f"{name}.listen", command, link)
        if relayed:
            self.relay = Relay(link)
            link = self.relay.port
        command = self.command("a", f"connect {options} --from {HOST}:{self.port} {HOST}:{link}")
        self.connect = Daemon(f"{name}.connect", command, self.port)

    def command(self, side: str, words: str) -> str:
        home = Path(f"{self.name}.{side}").absolute()
        return f"OTMAC_STATE_DIR={home}/state OTMAC_BOOK={home}/book {self.otmac} {words}"

    def status(self, side: str) -> Any:
        return json.loads(run(self.command(side, "status --json")))
