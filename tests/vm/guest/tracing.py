"""The kernel's own record of what was done to the hardware, whoever did it."""

import re
from pathlib import Path

TRACING = Path("/sys/kernel/tracing")
LINE = re.compile(r" (?P<time>\d+\.\d+): (?P<event>\w+): (?P<text>.*)")
SMBUS_WRITE = re.compile(r"a=(\w+) f=\w+ c=(\w+) BYTE_DATA l=1 \[(\w+)\]")


def start(*events):
    (TRACING / "trace_clock").write_text("mono")
    (TRACING / "set_event").write_text("\n".join(events))
    (TRACING / "trace").write_text("")


def start_with_probe(function, *events):
    """Also record each call of a kernel function, as an event of that name."""
    stop()
    (TRACING / "kprobe_events").write_text(f"p:{function} {function}")
    start(function, *events)


def stop():
    (TRACING / "set_event").write_text("")
    (TRACING / "kprobe_events").write_text("")


def events():
    """[seconds of CLOCK_MONOTONIC, event, text] for each event since start()."""
    found = (LINE.search(line) for line in (TRACING / "trace").read_text().splitlines())
    return [[float(line["time"]), line["event"], line["text"]] for line in found if line]


def writes(address):
    """[register, value] for each SMBus write to the address."""
    found = (SMBUS_WRITE.search(text) for _, event, text in events() if event == "smbus_write")
    numbers = ([int(field, 16) for field in write.groups()] for write in found)
    return [[register, value] for target, register, value in numbers if target == address]
