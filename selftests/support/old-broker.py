# SPDX-License-Identifier: MIT
"""usage: old-broker.py PORT BROKER_PORT ANSWER [PACKETS]

Makes the broker on loopback look like one that knows only MQTT 3.1.1. A client
that asks for MQTT 5 gets ANSWER, in hex, and is hung up on. With PACKETS, a client
gets only so many of the broker's packets, as on a link that fails in one direction.
"""
import contextlib
import select
import socket
import sys
import threading

port, broker_port, answer, *packets = sys.argv[1:]


def first_packets(data, room):
    """The broker's answers are short, so each has its length in its second byte."""
    end = 0
    while end < len(data) and room:
        end += 2 + data[end + 1]
        room -= 1
    if end < len(data):
        print("withheld", file=sys.stderr, flush=True)
    return data[:end], room


def serve(client):
    with client, contextlib.suppress(OSError):
        connect = client.recv(4096)
        if b"\x00\x04MQTT\x05" in connect:
            client.sendall(bytes.fromhex(answer))
            return
        with socket.create_connection(("127.0.0.1", int(broker_port))) as broker:
            broker.sendall(connect)
            room = int(packets[0]) if packets else None
            while True:
                for source in select.select([client, broker], [], [])[0]:
                    data = source.recv(65536)
                    if not data:
                        return
                    if source is broker and packets:
                        data, room = first_packets(data, room)
                    (broker if source is client else client).sendall(data)


listener = socket.create_server(("127.0.0.1", int(port)))
print("listening", file=sys.stderr, flush=True)
while True:
    threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()
