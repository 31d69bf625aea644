"""`backlightctl watch`: a line at the start and one for each change, over restarts of the daemon too."""

import sys
from typing import Any

from jeepney import HeaderFields, MatchRule

from .. import names
from ..text import quoted
from .arguments import Arguments
from .client import Client, Failure, plain
from .show import describe, whole_percent

_BUS = "org.freedesktop.DBus"
_RULES = (
    f"type='signal',sender='{names.SERVICE}',path_namespace='{names.ROOT}'",
    f"type='signal',sender='{_BUS}',member='NameOwnerChanged',arg0='{names.SERVICE}'",
)


def _line(state: dict[str, Any], flags: set[str]) -> str:
    """With no option, the bare percent that wob reads."""
    return (
        describe(state, flags)
        if flags & {"machine", "json"}
        else str(whole_percent(state) * state["Powered"])
    )


def watch(client: Client, arguments: Arguments) -> None:
    states: dict[str, dict[str, Any]] = {}
    printed: dict[str, str] = {}

    def show(path: str) -> None:
        line = _line(states[path], arguments.flags)
        if printed.get(path) != line:
            printed[path] = line
            print(line, flush=True)

    def look() -> None:
        panels = client.panels(arguments.device)
        states.clear()
        for panel in panels[:1] if arguments.device is None else panels:
            states[panel.path] = panel.state
            show(panel.path)

    with client.connection.filter(MatchRule(type="signal"), bufsize=4096) as signals:
        for rule in _RULES:
            client.call("/org/freedesktop/DBus", _BUS, "AddMatch", "s", rule, to=_BUS)
        look()
        if not states:  # it may be plugged in later, or be a typing mistake
            wanted = quoted(arguments.device or "*")
            print(f"backlightctl: no panel matches {wanted} yet; waiting for one", file=sys.stderr)
        while True:
            try:
                signal = client.connection.recv_until_filtered(signals)
            except OSError:
                raise client.lost() from None
            fields = signal.header.fields
            member, path = fields.get(HeaderFields.member), fields.get(HeaderFields.path)
            if HeaderFields.destination in fields:
                continue  # anyone can send one of these
            if member == "PropertiesChanged":
                if path in states and signal.body[0] == names.PANEL:
                    states[path].update(plain(signal.body[1]))
                    show(path)
            elif member != "NameOwnerChanged" or signal.body[2]:
                try:
                    look()
                except Failure:
                    states.clear()  # it has gone again; its return will be signalled
