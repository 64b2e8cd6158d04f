# SPDX-License-Identifier: MIT
"""usage: stubborn-rfc2217.py OURS THEIRS

An RFC 2217 server on a free port of loopback, with no bus behind it. It agrees to
everything, but where it should answer the bytes OURS, in hex, it answers THEIRS.
"""
import re
import socket
import sys

ours, theirs = map(bytes.fromhex, sys.argv[1:])
consent = {0xFB: 0xFD, 0xFD: 0xFB}
command = re.compile(rb"\xff([\xfb\xfd])(.)|\xff\xfa\x2c(.)(.+?\xff\xf0)", re.S)

listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
while True:
    with listener.accept()[0] as client:
        while data := client.recv(4096):
            for verb, option, setting, value in command.findall(data):
                if verb:
                    answer = bytes([0xFF, consent[verb[0]]]) + option
                else:
                    answer = bytes([0xFF, 0xFA, 0x2C, setting[0] + 100]) + value
                client.sendall(answer.replace(ours, theirs))
