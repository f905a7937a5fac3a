"""Brings logged warnings into the app, where they cannot tear the screen."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

KEPT = 50


class Notices(logging.Handler):
    """Any thread may add one. Each is told once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.told: deque[str] = deque(maxlen=KEPT)
        self.records: deque[logging.LogRecord] = deque(maxlen=KEPT)
        self._fresh: deque[str] = deque(maxlen=KEPT)

    def emit(self, record: logging.LogRecord) -> None:
        self.records.append(record)
        self.add(record.getMessage())

    def add(self, text: str) -> None:
        self._fresh.append(text)

    def take(self) -> list[str]:
        arrived = dict.fromkeys(self._fresh.popleft() for _ in range(len(self._fresh)))
        news = [text for text in arrived if text not in self.told]
        self.told.extend(news)
        return news

    @contextmanager
    def catching_the_log(self) -> Iterator[None]:
        """Stand in for the log's handlers, and hand them what was caught afterwards."""
        root = logging.getLogger()
        handlers, root.handlers = root.handlers, [self]
        try:
            yield
        finally:
            root.handlers = handlers
            for record in self.records:
                root.handle(record)
