# SPDX-License-Identifier: MIT
"""usage: receivers.py FOLDER

A mail server and a web server on loopback, whose ports it prints. What they get
is written to FOLDER/received as a line of JSON. The path /broken answers 500.
"""

import email
import email.policy
import http.server
import json
import socketserver
import sys
import threading


def keep(what: object) -> None:
    with open(sys.argv[1] + "/received", "a", encoding="utf-8") as file:
        print(json.dumps(what), file=file)


class Mail(socketserver.StreamRequestHandler):
    def take_letter(self, recipients: list[str]) -> None:
        lines = iter(self.rfile.readline, b".\r\n")
        letter = email.message_from_bytes(
            b"".join(line.removeprefix(b".") for line in lines), policy=email.policy.default)
        keep({
            "to": recipients,
            "subject": letter["subject"],
            "text": letter.get_body().get_content().replace("\r", ""),
            "files": {part.get_filename(): part.get_content() for part in letter.iter_attachments()},
        })

    def handle(self) -> None:
        recipients = []
        self.wfile.write(b"220 test\r\n")
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"RCPT":
                recipients.append(line.decode().split("<")[1].split(">")[0])
            if verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                self.take_letter(recipients)
            self.wfile.write(b"221 bye\r\n" if verb == b"QUIT" else b"250 ok\r\n")


class Web(http.server.BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        keep(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(500 if self.path == "/broken" else 204)
        self.end_headers()


mail = socketserver.TCPServer(("127.0.0.1", 0), Mail)
web = socketserver.TCPServer(("127.0.0.1", 0), Web)
threading.Thread(target=mail.serve_forever, daemon=True).start()
print(mail.server_address[1], web.server_address[1], flush=True)
web.serve_forever()
