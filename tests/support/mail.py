"""A real SMTP server on loopback, which keeps what it is sent."""

import re
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.support.servers import free_port, wait_for

SENDER = "OofA Planner <oofa@lab.example>"


def link_in(text):
    return re.search(r"http://\S+", text)[0]


class MailServer:
    def __init__(self):
        self.port, self.messages, self._controller = free_port(), [], None
        self.url = f"smtp://127.0.0.1:{self.port}"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def take(self, address):
        """Wait for a message to this address, and remove it."""
        [message, *_] = wait_for(
            lambda: [one for one in self.messages if one["To"] == address], f"mail to {address}"
        )
        self.messages.remove(message)
        return message

    def start(self):
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port)
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
