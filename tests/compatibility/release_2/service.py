"""Starts release 2's example service, and asks it until it has indexed its log."""

import json
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PATIENCE_SECONDS = 120

with tempfile.TemporaryDirectory() as scratch:
    store, log = Path(scratch, "events.fm"), Path(scratch, "app.log")
    log.write_text("started\nconnection reset\n")
    command = [sys.argv[1], str(store), str(log), "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        try:
            assert service.stdout is not None
            host, port = service.stdout.readline().split(":")
            with socket.create_connection((host, int(port)), PATIENCE_SECONDS) as connection:
                replies, deadline = connection.makefile(), time.monotonic() + PATIENCE_SECONDS
                reply = None
                while not (reply and reply["count"]) and time.monotonic() < deadline:
                    time.sleep(0.05)
                    connection.sendall(b"reset\n")
                    reply = json.loads(replies.readline())
        finally:
            service.kill()

assert reply and reply["count"] == 1, reply
[match] = reply["matches"]
assert (match["text"], match["spans"]) == ("connection reset", [{"start": 11, "end": 16}]), match
