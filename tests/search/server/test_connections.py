import socket
from contextlib import ExitStack
from urllib.parse import urlsplit
from urllib.request import urlopen

from speclib.search.server.connections import MAX_CONNECTIONS


def test_idle_and_half_sent_connections_give_way(address):
    place = urlsplit(address)
    with ExitStack() as stack:
        for k in range(2 * MAX_CONNECTIONS + 20):
            idle = stack.enter_context(socket.create_connection((place.hostname, place.port)))
            if k % 2:
                idle.sendall(b"GET /healthz HTTP/1.1\r\n")
        with urlopen(f"{address}/healthz", timeout=60) as answer:
            assert answer.status == 200
