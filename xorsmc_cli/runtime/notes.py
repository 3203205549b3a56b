"""Notes for `--stats`. Each goes to the parent as it is written, since a worker may be killed at any moment."""

import time
from typing import NamedTuple

from .channel import Channel


class Note(NamedTuple):
    topic: str
    text: str


class Notes(dict[str, str]):
    """A dictionary of topics that sends each new text through the channel. Write to it only by assigning an item."""

    def __init__(self, channel: Channel, pause: float = 0.0) -> None:
        """A text that follows the last on its topic within `pause` seconds waits for `flush`."""
        super().__init__()
        self._channel, self._pause = channel, pause
        self._sent: dict[str, float] = {}
        self._waiting: set[str] = set()

    def __setitem__(self, topic: str, text: str) -> None:
        if self.get(topic) != text:
            super().__setitem__(topic, text)
            self._waiting.add(topic)
            if topic not in self._sent or time.monotonic() >= self._sent[topic] + self._pause:
                self.flush()

    def flush(self) -> None:
        while self._waiting:
            self._sent[topic := self._waiting.pop()] = time.monotonic()
            self._channel.send(Note(topic, self[topic]))
