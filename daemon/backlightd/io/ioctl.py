"""ioctl numbers, as <asm/ioctl.h> makes them."""

import os

_MACHINE = os.uname().machine
_SWAPPED = ("alpha", "mips", "parisc", "ppc", "sparc")


def number(direction: str, kind: int, index: int, size: int, machine: str = _MACHINE) -> int:
    """`direction` is "R", "W" or "WR", as in _IOR, _IOW and _IOWR."""
    read, write = (1 << 30, 1 << 31) if machine.startswith(_SWAPPED) else (1 << 31, 1 << 30)
    return read * ("R" in direction) | write * ("W" in direction) | size << 16 | kind << 8 | index
