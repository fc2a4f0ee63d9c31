"""Drives a headless Chromium over its DevTools pipe, with nothing but the standard library."""

import json
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

Message = dict[str, Any]

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]


class Tab:
    """One tab, and the events that it has sent since its page began to load."""

    def __init__(self, commands: BinaryIO, replies: BinaryIO) -> None:
        self.commands, self.replies = commands, replies
        self.unread = b""
        self.address: Message = {}
        self.events: list[Message] = []
        target = self.call("Target.createTarget", url="about:blank")
        self.address = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def receive(self) -> Message:
        while b"\0" not in self.unread:
            more = self.replies.read(1 << 20)
            if not more:
                raise RuntimeError("Chromium has ended")
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        message: Message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **params: object) -> Message:
        self.commands.write(json.dumps({"id": 1, "method": method, "params": params, **self.address}).encode() + b"\0")
        self.commands.flush()
        while "id" not in (reply := self.receive()):
            pass
        if "error" in reply:
            raise RuntimeError(f"{method}: {reply['error']}")
        result: Message = reply["result"]
        return result

    def load(self, page: Path) -> None:
        self.events.clear()
        result = self.call("Page.navigate", url=page.resolve().as_uri())
        if "errorText" in result:
            raise RuntimeError(f"{page}: {result['errorText']}")
        while not self.sent("Page.loadEventFired"):
            self.receive()

    def sent(self, method: str) -> list[Message]:
        return [event["params"] for event in self.events if event["method"] == method]

    def evaluate(self, script: str) -> Any:
        result = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        if "exceptionDetails" in result:
            raise RuntimeError(result["exceptionDetails"])
        return result["result"]["value"]


@contextmanager
def open_tab(program: str, profile: Path) -> Iterator[Tab]:
    # Chromium does not start as root unless its sandbox is off.
    flags = [*FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    (its_input, commands), (replies, its_output) = os.pipe(), os.pipe()
    # It reads commands from descriptor 3, and answers on 4.
    descriptors = [
        (os.POSIX_SPAWN_DUP2, its_input, 3),
        (os.POSIX_SPAWN_DUP2, its_output, 4),
        (os.POSIX_SPAWN_OPEN, 2, f"{profile}.log", os.O_WRONLY | os.O_CREAT, 0o600),
    ]
    process = os.posix_spawnp(program, [program, *flags], os.environ, file_actions=descriptors, setpgroup=0)
    os.close(its_input)
    os.close(its_output)
    try:
        with open(commands, "wb") as writer, open(replies, "rb", buffering=0) as reader:
            yield Tab(writer, reader)
    finally:
        os.killpg(process, signal.SIGKILL)
        os.waitpid(process, 0)
