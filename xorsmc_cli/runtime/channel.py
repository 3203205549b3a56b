"""Messages between two of our processes. A peer that is stuck in native code never blocks the other."""

import pickle
import selectors
import socket
import time
from collections.abc import Collection
from typing import Any

_HEADER = 8


class Channel:
    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.socket = end
        self.closed = False
        """Whether the peer has gone. Messages that it sent before may still be waiting."""
        self._incoming, self._outgoing = bytearray(), bytearray()

    @property
    def backlog(self) -> int:
        return len(self._outgoing)

    def post(self, message: object) -> None:
        """Queue a message. It leaves as fast as the peer reads, during later calls."""
        payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._outgoing += len(payload).to_bytes(_HEADER, "big") + payload
        self._write()

    def send(self, message: object) -> None:
        """Deliver a message before returning."""
        self.post(message)
        while self._outgoing and not self.closed:
            wait([self], None)
            self._exchange()

    def poll(self) -> list[Any]:
        """The messages that have arrived."""
        self._exchange()
        return list(iter(self._take, None))

    def receive(self, timeout: float | None = None) -> Any:
        """The next message, or None if the time runs out or the peer has gone."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while (message := self._take()) is None and not self.closed:
            left = None if deadline is None else deadline - time.monotonic()
            if left is not None and left <= 0:
                break
            wait([self], left)
            self._exchange()
        return message

    def _take(self) -> Any:
        end = _HEADER + int.from_bytes(self._incoming[:_HEADER], "big")
        if len(self._incoming) < end:
            return None
        message = pickle.loads(self._incoming[_HEADER:end])
        del self._incoming[:end]
        return message

    def _exchange(self) -> None:
        self._write()
        try:
            chunk = self.socket.recv(2**20)
        except BlockingIOError:
            return
        except ConnectionError:
            chunk = b""
        self._incoming += chunk
        self.closed = not chunk

    def _write(self) -> None:
        try:
            while self._outgoing:
                del self._outgoing[: self.socket.send(self._outgoing)]
        except BlockingIOError:
            pass
        except ConnectionError:
            self._outgoing.clear()


def wait(channels: Collection[Channel], timeout: float | None) -> None:
    """Sleep until one of the channels can make progress."""
    with selectors.PollSelector() as selector:
        for channel in channels:
            selector.register(channel.socket, selectors.EVENT_READ | selectors.EVENT_WRITE * bool(channel.backlog))
        selector.select(timeout)
