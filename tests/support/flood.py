"""Clients that send as fast as they can, and what the daemon's process uses meanwhile."""

import os
import random
from pathlib import Path

from .bus import PROPERTIES, Client, message


def resident_kib(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") // 1024


def descriptors(pid):
    return len(os.listdir(f"/proc/{pid}/fd"))


def mixed_requests(address, runtime, panels, count, seed):
    """Make `count` requests, fifty at a time: setters, reads, file writes and refused calls."""
    client, chance = Client(address), random.Random(seed)
    calls = []
    for _ in range(500):
        panel = client.panel(chance.choice(panels))
        choices = [
            panel.message("SetBrightness", chance.randrange(256)),
            panel.message("SetPercent", chance.uniform(0, 100)),
            panel.message("AdjustPercent", chance.uniform(-9, 9)),
            panel.message("Step", chance.choice((-1, 1))),
            panel.message("FadeTo", chance.uniform(0, 100), chance.randrange(500)),
            panel.message("SetDpst", chance.uniform(0, 100)),
            panel.message("SetPowered", chance.random() < 0.9),
            panel.message("SetPercent", 101),
            message(panel.path, PROPERTIES, "GetAll", "s", ""),
        ]
        calls.append(chance.choice(choices))
    for _ in range(count // 50):
        (runtime / chance.choice(panels) / "brightness").write_text(chance.choice(("77", "200", "junk")))
        for call in chance.sample(calls, 49):
            client.connection.send(call)
        waiting = 49
        while waiting:
            reply = client.connection.receive(timeout=120)
            waiting -= reply.header.message_type.name != "signal"
            assert reply.header.message_type.name != "error" or "101" in reply.body[0], reply.body
    client.close()
