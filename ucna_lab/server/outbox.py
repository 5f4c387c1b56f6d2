"""A socket whose writes never wait for the client."""

import socket
from collections import deque
from contextlib import suppress
from typing import Any


class Outbox(socket.socket):
    """What the client is not ready for stays in `unsent`, for an event loop to `flush` later."""

    def __init__(self, connected: socket.socket) -> None:
        super().__init__(fileno=connected.detach())
        self.unsent: deque[memoryview] = deque()

    def sendall(self, data: Any, flags: int = 0, /) -> None:
        self.unsent.append(memoryview(data))
        self.flush()

    def flush(self) -> None:
        """Send as much as goes at once. Raises `OSError` if the client has hung up."""
        with suppress(BlockingIOError):
            while self.unsent:
                sent = self.send(self.unsent[0], socket.MSG_DONTWAIT)
                if rest := self.unsent.popleft()[sent:]:
                    self.unsent.appendleft(rest)
