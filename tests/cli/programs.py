"""One real daemon with no interface, and three ways to talk to it."""

import json
import os
import socket
import subprocess
from pathlib import Path

import redis

from lab import wait
from lab.daemon import SANITIZER_REPORT, program

KIB = 1024
MIB = 1024 * KIB
VALUE_MAX = 256 * KIB


def run(name, *arguments, stdin=b"", status=0, **options):
    """Runs one of our programs, which must end with `status`."""
    options.setdefault("stdout", subprocess.PIPE)
    done = subprocess.run([program(name), *arguments], input=stdin, stderr=subprocess.PIPE,
                          timeout=wait.PATIENCE, **options)
    done.stderr = done.stderr.decode()
    assert not SANITIZER_REPORT.search(done.stderr), done.stderr
    assert done.returncode == status, done.stderr
    return done


def encode(*words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


def record(fields):
    return {name.decode(): value for name, value in zip(fields[::2], fields[1::2])}


class Error(str):
    """An error reply. A simple string is a plain str, and a bulk string is bytes."""


class Push(list):
    """RESP3's message that answers no request."""


class Connection:
    resp3 = False

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(path))
        self.socket.settimeout(wait.PATIENCE)
        self.input = self.socket.makefile("rb")

    def close(self):
        self.input.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def read(self):
        line = self.input.readline()
        if not line:
            raise EOFError
        kind, text = line[:1], line[1:-2].decode()
        if kind in b"+-":
            return text if kind == b"+" else Error(text)
        if kind == b":":
            return int(text)
        if line == (b"_\r\n" if self.resp3 else b"$-1\r\n"):
            return None
        assert int(text) >= 0 and kind in (b"$*=%>" if self.resp3 else b"$*"), line
        if kind in b"$=":
            return self.input.read(int(text) + 2)[:-2]
        if kind == b"%":
            return {self.read().decode(): self.read() for _ in range(int(text))}
        return (Push if kind == b">" else list)(self.read() for _ in range(int(text)))

    def hello(self, version):
        self.resp3 = version == 3
        return self.ask("HELLO", version)

    def ask(self, *words):
        self.send(encode(*words))
        return self.read()

    def pipeline(self, requests):
        self.send(b"".join(encode(*words) for words in requests))
        return [self.read() for _ in requests]

    def fails(self, *words):
        reply = self.ask(*words)
        assert isinstance(reply, Error), reply
        return reply

    def drain(self):
        """Reads until the daemon hangs up, and returns how many bytes came."""
        size = 0
        try:
            while data := self.input.read1():
                size += len(data)
        except ConnectionResetError:
            pass
        return size


class Daemon:
    def __init__(self, home):
        self.socket = home / "run" / "sock"
        self.state_dir = home / "lib" / "state"
        self.log = home / "log"
        self.flags = ["-c", os.devnull, "--socket", self.socket, "--state-dir", self.state_dir]
        self.process = None
        self._connections = []

    def start(self, *flags, **options):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen([program("dcsd"), *self.flags, *flags],
                                            stdin=subprocess.DEVNULL, stderr=log, **options)
        wait.until("the daemon listens", self._listens)
        self.ctl("status")
        return self

    def _listens(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0

    def stop(self, signal, status=0):
        process, self.process = self.process, None
        process.send_signal(signal)
        try:
            assert process.wait(wait.PATIENCE) == status, self.log.read_text()
        finally:
            process.kill()
            for connection in self._connections:
                connection.close()
        assert not SANITIZER_REPORT.search(self.log.read_text())

    def connect(self):
        self._connections.append(Connection(self.socket))
        return self._connections[-1]

    def redis(self, **options):
        return redis.Redis(unix_socket_path=str(self.socket), socket_timeout=wait.PATIENCE,
                           **options)

    def ctl(self, *arguments, **options):
        """What it prints."""
        return run("dcsctl", "-s", self.socket, *arguments, **options).stdout

    def ctl_fails(self, status, *arguments, **options):
        """What it complains of. It must print nothing."""
        done = run("dcsctl", "-s", self.socket, *arguments, status=status, **options)
        assert not done.stdout
        return done.stderr

    def json(self, *arguments):
        return json.loads(self.ctl("--json", *arguments))

    def await_status(self, field, value):
        wait.until(f"{field} is {value}", lambda: self.json("status")[field], value)

    def kernel_status(self):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return {name: value.split() for name, value in (line.split(":", 1) for line in lines)}
