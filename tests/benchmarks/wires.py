"""WebSocket clients that cost almost nothing, since they share the machine with what they measure."""

import select
import socket
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import ExitStack, contextmanager
from pathlib import Path

from exchange.journal.streams import Journal
from tests.support.services import run_valkey
from zaraba.runtime.listener import listen

WITHIN_S = 60


class Wire:
    def __init__(self, port, path, token=""):
        self.socket, self.buffer, self.sent_at = socket.create_connection(("127.0.0.1", port), WITHIN_S), b"", deque()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(
            f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n"
            f"Authorization: Bearer {token}\r\n\r\n".encode()
        )
        while b"\r\n\r\n" not in self.buffer:
            self.buffer += self.socket.recv(4096) or b"\r\n\r\n"
        head, _, self.buffer = self.buffer.partition(b"\r\n\r\n")
        assert b" 101 " in head, head

    def send(self, frames):
        self.socket.sendall(b"".join(frames))

    def receive(self):
        """The text frames that one read completes."""
        data, at, texts = self.buffer + self.socket.recv(2**18), 0, []
        assert len(data) > len(self.buffer), "the server closed the socket"
        while at + 2 <= len(data):
            size, start = data[at + 1], at + 2
            if size >= 126:
                start += 2 if size == 126 else 8
                size = int.from_bytes(data[at + 2 : start])
            if start + size > len(data):
                break
            if data[at] == 0x81:
                texts.append(data[start : start + size])
            elif data[at] == 0x89:
                self.send([bytes([0x8A, 0x80 | size, 0, 0, 0, 0]) + data[start : start + size]])
            at = start + size
        self.buffer = data[at:]
        return texts


def frame(text):
    data = text.encode()
    size = bytes([0x80 | len(data)]) if len(data) < 126 else b"\xfe" + len(data).to_bytes(2)
    return b"\x81" + size + b"\0\0\0\0" + data


class Wires:
    def __init__(self, wires):
        self.all, self.poller = list(wires), select.epoll()
        self._by_file = {wire.socket.fileno(): wire for wire in self.all}
        for file in self._by_file:
            self.poller.register(file, select.EPOLLIN)

    def receive(self, within_s):
        return [(wire, wire.receive()) for file, _ in self.poller.poll(within_s) for wire in [self._by_file[file]]]

    def close(self):
        for wire in self.all:
            wire.socket.close()

    def flat_out(self, flows, window):
        """Each wire keeps `window` requests unanswered. Returns the seconds and the answers."""
        queues, answers, total = dict(zip(self.all, map(deque, flows), strict=True)), [], sum(map(len, flows))
        start = time.perf_counter()
        ready = [(wire, window) for wire in self.all]
        while len(answers) < total:
            for wire, room in ready:
                wire.send([queues[wire].popleft() for _ in range(min(room, len(queues[wire])))])
            heard = self.receive(WITHIN_S)
            assert heard, "no answer"
            answers += [text for _, texts in heard for text in texts]
            ready = [(wire, len(texts)) for wire, texts in heard]
        return time.perf_counter() - start, answers

    def at_rate(self, flows, rate):
        """Latencies in ms, sorted. Each counts from when its request was due, so a stall is not hidden by waiting."""
        requests = deque(pair for frames in zip(*flows, strict=False) for pair in zip(self.all, frames, strict=True))
        latencies, total, due = [], len(requests), time.perf_counter()
        deadline = due + total / rate + WITHIN_S
        while len(latencies) < total:
            assert time.perf_counter() < deadline, "no answer"
            while requests and due <= time.perf_counter():
                wire, request = requests.popleft()
                wire.sent_at.append(due)
                wire.send([request])
                due += 1 / rate
            select.select([self.poller], [], [], max(due - time.perf_counter(), 0) if requests else 1)
            for wire, texts in self.receive(0):
                latencies += [1000 * (time.perf_counter() - wire.sent_at.popleft()) for _ in texts]
        return sorted(latencies)


@contextmanager
def run_bare(*, synced):
    """Gives the port. A channel layer needs no durability, so it is not made to pay for it."""
    with ExitStack() as running:
        url = running.enter_context(run_valkey(Path(running.enter_context(tempfile.TemporaryDirectory()))))
        if not synced:
            Journal(url).redis.config_set("appendonly", "no")
        listener = running.enter_context(listen("127.0.0.1", 0))
        for role in (["echo", url], ["serve", url, str(listener.fileno())]):
            process = subprocess.Popen(
                [sys.executable, "-m", "tests.benchmarks.bare", *role], pass_fds=[listener.fileno()]
            )
            running.callback(process.wait)
            running.callback(process.kill)
        yield listener.getsockname()[1]
