"""Stands in for Docker's name server, on loopback."""

import socket
import socketserver
import struct
import threading
from contextlib import contextmanager

_HEADER_BYTES = 12
_THE_NAME_ASKED_FOR = 0xC000 | _HEADER_BYTES


@contextmanager
def name_server(addresses):
    """Gives its port. Every name resolves to `addresses`, a list that may change meanwhile."""

    class Answer(socketserver.BaseRequestHandler):
        def handle(self):
            query, connection = self.request
            header = query[:2] + struct.pack("!5H", 0x8180, 1, len(addresses), 0, 0)
            record = struct.pack("!3HIH", _THE_NAME_ASKED_FOR, 1, 1, 600, 4)
            records = b"".join(record + socket.inet_aton(address) for address in addresses)
            connection.sendto(header + query[_HEADER_BYTES:] + records, self.client_address)

    with socketserver.UDPServer(("127.0.0.1", 0), Answer) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
