"""waitress, changed so that idle connections never keep a new one out."""

import socket
import time
from contextlib import suppress
from typing import Any

from waitress.channel import HTTPChannel
from waitress.server import TcpWSGIServer

MAX_CONNECTIONS = 200  # macOS lets a process open 256 files
_IDLE = 0.25  # seconds of silence after which a connection may have to give way


class _Channel(HTTPChannel):
    """A connection whose event loop waits while a worker thread sends an answer.

    waitress's own loop polls the socket all that time, and takes the GIL from the worker.
    """

    def writable(self) -> bool:
        with self.outbuf_lock:  # No worker holds this while it waits for a client.
            return bool(super().writable())


class Server(TcpWSGIServer):
    """A server that, when it is full, closes the connection that has been silent for longest."""

    channel_class = _Channel

    def __init__(self, app: Any, listening: socket.socket, **options: Any) -> None:
        about = (listening.family, listening.type, listening.proto, listening.getsockname())
        super().__init__(
            app,
            _sock=listening,
            sockinfo=about,
            bind_socket=False,
            connection_limit=MAX_CONNECTIONS + 2,  # waitress counts two sockets of its own
            **options,
        )
        self.adj.asyncore_loop_timeout = _IDLE  # As an option, it must be whole seconds.

    def readable(self) -> bool:
        """Return whether a connection can be accepted. The event loop asks this on every turn."""
        if len(self.active_channels) >= MAX_CONNECTIONS - 1:
            self._make_room()
        return bool(super().readable())

    def _make_room(self) -> None:
        waiting = [channel for channel in self.active_channels.values() if not channel.requests]
        oldest = min(waiting, key=lambda channel: channel.last_activity, default=None)
        if oldest is not None and oldest.last_activity < time.time() - _IDLE:
            oldest.will_close = True
            with suppress(OSError):  # Without this, a client that reads nothing would stay.
                oldest.socket.shutdown(socket.SHUT_RDWR)
