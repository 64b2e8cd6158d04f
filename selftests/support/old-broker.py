# SPDX-License-Identifier: MIT
"""usage: old-broker.py PORT BROKER_PORT ANSWER

Makes the broker on loopback look like one that knows only MQTT 3.1.1. A client
that asks for MQTT 5 gets ANSWER, in hex, and is hung up on.
"""
import contextlib
import select
import socket
import sys
import threading

port, broker_port, answer = sys.argv[1:]


def serve(client):
    with client, contextlib.suppress(OSError):
        connect = client.recv(4096)
        if b"\x00\x04MQTT\x05" in connect:
            client.sendall(bytes.fromhex(answer))
            return
        with socket.create_connection(("127.0.0.1", int(broker_port))) as broker:
            broker.sendall(connect)
            while True:
                for source in select.select([client, broker], [], [])[0]:
                    data = source.recv(65536)
                    if not data:
                        return
                    (broker if source is client else client).sendall(data)


listener = socket.create_server(("127.0.0.1", int(port)))
print("listening", file=sys.stderr, flush=True)
while True:
    threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()
