"""Keyboards to press keys on, and a listener that sees a device's events as a desktop would."""

import time

import evdev
from evdev import ecodes

_keyboards = {}
_listeners = {}


def plug(name, keys):
    """Plug in a keyboard with these keys, and give its event node. It repeats only when told to."""
    _keyboards[name] = evdev.UInput({ecodes.EV_KEY: [ecodes.ecodes[key] for key in keys]}, name=name)
    return find(name)


def find(name):
    for path in evdev.list_devices():
        device = evdev.InputDevice(path)
        found = device.name == name
        device.close()
        if found:
            return path
    return None


def send(names, key, *values):
    """Send a key's values (1 down, 2 repeat, 0 up), each on all the named keyboards."""
    for value in values:
        for name in names:
            _keyboards[name].write(ecodes.EV_KEY, ecodes.ecodes[key], value)
            _keyboards[name].syn()


def hold(name, key, seconds):
    """Hold a key as the kernel reports it: the first repeat after 250 ms, then 30 a second."""
    send([name], key, 1)
    end = time.monotonic() + seconds
    time.sleep(0.25)
    while time.monotonic() < end:
        send([name], key, 2)
        time.sleep(1 / 30)
    send([name], key, 0)


def listen(name):
    _listeners[name] = evdev.InputDevice(find(name)), []


def heard(name):
    """Every key event since listen(), as [code, value]."""
    device, events = _listeners[name]
    while event := device.read_one():
        if event.type == ecodes.EV_KEY:
            events.append([event.code, event.value])
    return events


def keys_of(name):
    return sorted(_listeners[name][0].capabilities()[ecodes.EV_KEY])


def unplug_all():
    while _listeners:
        _listeners.popitem()[1][0].close()
    while _keyboards:
        _keyboards.popitem()[1].close()
