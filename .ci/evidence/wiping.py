"""Runs the command with `freed.c` watching its heap: wiping.py OTMAC EVIDENCE PRELOAD."""

import base64
import json
import os
import random
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

CLAMP = 0x0FFFFFFC0FFFFFFC0FFFFFFC0FFFFFFF
FOUND = 99


def windows(data: bytes) -> Iterator[bytes]:
    return (data[at : at + 8] for at in range(len(data) - 7))


def powers(r: int, p: int) -> Iterator[bytes]:
    """The start of r and of its powers, whole and as the tables of AVX2 and IFMA begin."""
    words = [pow(r, exponent, p) % 2**64 for exponent in range(1, 65)]
    limb = 2**27 if p > 2**130 else 2**26
    words += [words[0] % limb + (words[2] % limb << 32), words[7] % 2**48]
    return (word.to_bytes(8, "little") for word in words)


def write_material(name: str, seed: int) -> set[bytes]:
    """Writes one batch in every encoding, and returns what must not outlive its use."""
    material = random.Random(seed).randbytes(3 * 16 + 96 * 50)
    keys = [base64.b64encode(material[at : at + 48]).decode() for at in range(0, len(material), 48)]
    container = {"keys": [{"key_ID": f"{seed}-{at:04}", "key": key} for at, key in enumerate(keys)]}
    Path(f"{name}.raw").write_bytes(material)
    Path(f"{name}.hex").write_text(material.hex(), encoding="utf-16")
    Path(f"{name}.base64").write_text("\n".join(keys))
    Path(f"{name}.etsi014").write_text(json.dumps(container).replace("/", "\\/"))

    secret = material[16:]
    shares = [secret[0::2], secret[1::2]]
    texts = [secret.hex().encode(), "".join(keys[1:]).encode()]
    needles = {word for data in [secret, *shares, *texts] for word in windows(data)}
    for at in range(0, 48 * 32, 48):
        for share in shares:
            r = int.from_bytes(share[at : at + 24], "little") % 2**189
            needles.update(powers(r, 2**189 - 25))
    return needles


class Manager(BaseHTTPRequestHandler):
    """Answers every call with the same keys."""

    def do_GET(self) -> None:
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + Path("third.etsi014").read_bytes())

    do_POST = do_GET


def main() -> None:
    otmac, evidence, preload = sys.argv[1:]
    key = random.Random(0).randbytes(4096)
    needles = write_material("first", 1) | write_material("second", 2) | set(windows(key))
    needles |= write_material("third", 3)
    needles.update(powers(int.from_bytes(key[:16], "little") & CLAMP, 2**130 - 5))
    words = sorted(needles, key=lambda word: int.from_bytes(word, sys.byteorder))
    Path("needles").write_bytes(b"".join(words))
    Path("key.secret").write_bytes(key[32:])
    Path("key.32").write_bytes(key[:32])
    Path("tree").mkdir()
    for name, size in [("tree/small", 100), ("tree/medium", 300_000), ("large", 9_000_000)]:
        Path(name).write_bytes(bytes(size))

    def run(program: str, arguments: str, state: str, expected: int = 0) -> None:
        env = os.environ | {"LD_PRELOAD": preload, "NEEDLES": "needles"}
        env["OTMAC_STATE_DIR"] = os.path.abspath(state)
        done = subprocess.run(
            [program, *arguments.split()], env=env, input=b"word", capture_output=True, check=False
        )
        if done.returncode != expected:
            sys.exit(f"`{arguments}` ended with {done.returncode}, not {expected}: {done.stderr!r}")

    run(evidence, "leave", "none", FOUND)
    run(evidence, "pieces", "none")
    runs = 1
    for form in ["raw", "hex", "base64", "etsi014"]:
        a, b = f"{form}.a", f"{form}.b"
        # Each form gives the same book, which would find its own earlier tags and refuse.
        for output in ["tree.otmac", "large.otmac", "stream"]:
            Path(output).unlink(missing_ok=True)
        for arguments in [
            f"import {a} --from first.{form} --format {form} --side a",
            f"import {b} --from first.{form} --format {form} --side b",
            f"refill {a} --from second.{form} --format {form} --batch 2",
            f"tag --book {a} --force --threads 3 tree large",
            f"verify --book {b} --once --threads 3 tree large",
            f"tag --book {a} --attach --force -o stream tree/medium",
            f"verify --book {b} --extract stream",
            "mac --scheme poly1305 --key-file key.32 --threads 3 large",
            "mac --scheme pairwise127 --key-file key.secret tree/small",
        ]:
            run(otmac, arguments, form)
            runs += 1
        run(evidence, f"session {a} {b}", form)
        runs += 1

    manager = HTTPServer(("127.0.0.1", 0), Manager)
    Thread(target=manager.serve_forever, daemon=True).start()
    with socket.create_server(("127.0.0.1", 0)) as free, ThreadPoolExecutor() as pool:
        options = f"--kme http://127.0.0.1:{manager.server_port} --kme-peer peer"
        options += f" 127.0.0.1:{free.getsockname()[1]}"
        free.close()
        listener = pool.submit(run, otmac, f"listen --book raw.b {options}", "raw")
        time.sleep(2)
        run(otmac, f"connect --book raw.a {options}", "raw")
        listener.result()
    print(f"{runs + 2} runs freed none of {len(words)} secret words; the control was caught")


if __name__ == "__main__":
    main()
