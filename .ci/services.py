"""Real clients and services through the tunnel at default settings: services.py [PART...]

.ci/checks/services runs it as root in namespaces of its own, where it may drop packets.
"""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rig import (
    HOST,
    OTMAC,
    Daemon,
    Tunnel,
    cleanup,
    free_port,
    ping,
    postgres,
    redis,
    run,
    scratch,
    wait_for,
)

UNITS = sorted(Path("contrib/systemd").absolute().glob("*.service"))


@contextmanager
def watched(name: str, service: int, otmac: str = OTMAC) -> Iterator[Tunnel]:
    """A tunnel that must stop in good order, and use no key for two tags."""
    yield (tunnel := Tunnel(name, service, relayed=True, otmac=otmac))
    assert (tunnel.connect.stop(), tunnel.listen.stop()) == (0, 0)
    assert len(tunnel.relay.keys()) == 2 and not tunnel.relay.reused()
    print(f"  {name}: keys each way {tunnel.relay.keys()}, none with two tags")


def background(command: str) -> subprocess.Popen[bytes]:
    with open("clients.log", "a") as log:
        process = subprocess.Popen(f"exec {command}", shell=True, stdout=log, stderr=log)
    cleanup.callback(process.kill)
    return process


def drop(tunnel: Tunnel, percent: int) -> None:
    """Drops packets on both legs of the link, as they arrive, so that no sender is told."""
    link = f"{{ {tunnel.relay.port}, {tunnel.listen.port} }}"
    chance = f"numgen random mod 100 <= {percent - 1} counter drop"
    rules = f"tcp sport {link} {chance}; tcp dport {link} {chance};"
    run(f"nft 'table ip link {{ chain in {{ type filter hook input priority 0; {rules} }}; }}'")


def mend() -> None:
    assert re.search("packets [1-9]", run("nft list table ip link; nft delete table ip link"))


def web() -> int:
    Path("content").write_bytes(os.urandom(8 << 20))
    port = free_port()
    return Daemon("http", f"{sys.executable} -m http.server -b {HOST} {port}", port).port


def count_in_redis(port: int, count: int) -> None:
    run(f"redis-cli -p {port} flushall; redis-benchmark -p {port} -c 50 -n {count} incr n")
    assert run(f"redis-cli -p {port} get n") == str(count)


def load() -> None:
    with watched("redis", redis().port) as tunnel:
        count_in_redis(tunnel.port, 50_000)
        run(f"redis-benchmark -p {tunnel.port} -k 0 -n 2000 -d 20000 -t set,get")
    with watched("postgres", (server := postgres()).port) as tunnel:
        run(f"pgbench -p {tunnel.port} -i -s 2; pgbench -p {tunnel.port} -c 10 -t 50")
        assert run(f"psql -p {tunnel.port} -Atc 'select count(*) from pgbench_history'") == "500"
        dump = "pg_dump -p {} | grep -v 'restrict ' | sha256sum"
        assert run(dump.format(tunnel.port)) == run(dump.format(server.port))
    with watched("http", web()) as tunnel:
        run(f"curl -fsSZ --noproxy '*' '{HOST}:{tunnel.port}/content?[1-20]' -o 'got#1'")
        run("for n in {1..20}; do cmp content got$n; done")


def ssh() -> None:
    port = free_port()
    run("for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key; done")
    Path("content").write_bytes(os.urandom(8 << 20))
    options = "-o AuthorizedKeysFile=$PWD/user.pub -o StrictModes=no -o PidFile=none"
    options += f" -o ListenAddress={HOST}:{port}"
    Daemon("sshd", f"/usr/sbin/sshd -Def /dev/null -h $PWD/host {options}", port)
    Path("known").write_text(f"* {Path('host.pub').read_text()}")
    login = f"ssh -F none -i user -o BatchMode=yes -o UserKnownHostsFile=known {HOST}"
    with watched("ssh", port) as tunnel:
        proxy = tunnel.command("a", f"connect {HOST}:{tunnel.relay.port} 2>>proxy.log")
        for route in [f"-p {tunnel.port}"] + 5 * [f"-o 'ProxyCommand=env {proxy}'"]:
            run(f"{login} {route} cat < content | cmp content; {login} {route} true")
        for log in tunnel.listen.log, Path("proxy.log"):
            wait_for(lambda: log.read_text().count("session succeeded") == 10)  # noqa: B023
    assert "session failed" not in tunnel.listen.log.read_text()


def restarts() -> None:
    service = redis()
    with watched("restarts", service.port) as tunnel:
        for how in signal.SIGTERM, signal.SIGKILL:
            for part in service, tunnel.listen, tunnel.connect:
                busy = background(f"redis-benchmark -p {tunnel.port} -c 5 -n 100000000 ping")
                time.sleep(1)
                assert busy.poll() is None
                assert part.stop(how) == (0 if how == signal.SIGTERM else -how)
                assert busy.wait(15) != 0
                part.start()
                taken = wait_for(lambda: ping(tunnel.port))
                print(f"  {part.log.stem} after {how.name}: served in {taken:.1f} s")
                count_in_redis(tunnel.port, 500)


def go_back(tunnel: Tunnel, sides: str) -> None:
    """Copies these sides' books and state folders, spends keys, and restores the copies."""
    for action in "cp -a $home $home.copy", "rm -r $home; mv $home.copy $home":
        count_in_redis(tunnel.port, 2000)
        assert (tunnel.connect.stop(), tunnel.listen.stop()) == (0, 0)
        for side in sides:
            run(f"home={tunnel.name}.{side}; {action}")
        tunnel.listen.start()
        tunnel.connect.start()


def restores() -> None:
    service = redis().port
    for side, peer in "ab", "ba":
        with watched(f"restored-{side}", service) as tunnel:
            go_back(tunnel, side)
            assert not ping(tunnel.port) and not tunnel.relay.reused()
            assert "skip" in (tunnel.connect if side == "a" else tunnel.listen).log.read_text()
            run(tunnel.command(side, f"skip --to {tunnel.status(peer)['watermark'] + 10_000}"))
            wait_for(lambda: ping(tunnel.port), 40)
            count_in_redis(tunnel.port, 2000)
    # Neither end can notice this, as SECURITY.md says. It shows that the relay does.
    go_back(tunnel := Tunnel("restored-both", service, relayed=True), "ab")
    assert ping(tunnel.port) and tunnel.relay.reused()


def loss() -> None:
    with watched("redis", redis().port) as tunnel:
        drop(tunnel, 3)
        count_in_redis(tunnel.port, 5000)
        mend()
    with watched("http", web()) as tunnel:
        drop(tunnel, 3)
        run(f"curl -fsS --noproxy '*' {HOST}:{tunnel.port}/content | cmp content")
        mend()


def vanishing() -> None:
    """Keepalive must notice on a quiet link, and the limit on unacknowledged data on a busy one."""
    port = postgres().port

    def locks() -> int:
        return run(f"psql -p {port} -Atc 'select locktype from pg_locks'").count("advisory")

    with watched("quiet", port) as quiet, watched("busy", port) as busy:
        tunnels = {quiet: "\\! sleep 80", busy: "select pg_sleep(3)"}
        for tunnel, then in tunnels.items():
            lock = f"select pg_advisory_lock({tunnel.port})"
            background(f"psql -p {tunnel.port} -c '{lock}' -c '{then}'")
        wait_for(lambda: locks() == 2)
        time.sleep(1)
        for tunnel in tunnels:
            drop(tunnel, 100)
        start = time.monotonic()
        for end in quiet.listen, busy.listen, quiet.connect, busy.connect:
            wait_for(lambda: "session failed" in end.log.read_text(), 65)  # noqa: B023
        wait_for(lambda: locks() == 0, 5)
        taken = time.monotonic() - start
        print(f"  both locks were freed, and all four ends had noticed, in {taken:.0f} s")
        assert taken < 65
        mend()
        for tunnel in tunnels:
            assert run(f"psql -p {tunnel.port} -Atc 'select 7'") == "7"


def system_calls(words: str) -> set[str]:
    """Expands systemd's groups."""
    calls = set()
    for word in words.split():
        if word.startswith("@"):
            listing = run(f"systemd-analyze syscall-filter {word}").split("\n", 1)[1]
            calls |= system_calls(re.sub("#.*", "", listing))
        else:
            calls.add(word)
    return calls


def units() -> None:
    with watched("traced", redis().port, f"strace -DfAo trace.$BASHPID {OTMAC}") as tunnel:
        count_in_redis(tunnel.port, 5000)
    trace = run("cat $(grep -lE 'execve.*\"(listen|connect)\"' trace.*)")
    used = set(re.findall(r"(?m)^\d+ +(\w+)\(", trace))
    assert {"accept4", "connect"} <= used and len(UNITS) == 2
    for unit in UNITS:
        text = unit.read_text()
        Path(unit.name).write_text(text.replace("ExecStart=otmac", f"ExecStart={OTMAC}"))
        # It only warns of a setting that it does not know.
        assert not (said := run(f"systemd-analyze verify ./{unit.name} 2>&1")), said
        allowed, denied = map(system_calls, re.findall("SystemCallFilter=~?(.*)", text))
        assert used <= allowed - denied, used - (allowed - denied)
        assert all(family in text for family in re.findall(r"socket(?:pair)?\((\w+)", trace))
        print(f"  {unit.name} verifies, and allows all {len(used)} system calls")


assert not run("ip -o link show up"), "run it in a new network namespace"
run("ip link set lo up mtu 1500")
PARTS = {part.__name__: part for part in [units, load, ssh, restarts, restores, loss, vanishing]}
for name in sys.argv[1:] or PARTS:
    print(name)
    with scratch():
        PARTS[name]()
