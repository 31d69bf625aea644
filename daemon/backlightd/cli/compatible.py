"""brightnessctl's --save, --restore and --min-value, which idle daemons and key bindings use."""

import os

from .. import names
from .client import Failure, RemotePanel


def _memory(panel: RemotePanel) -> str:
    # Not /tmp, where another user could plant the file.
    base = os.environ.get("XDG_RUNTIME_DIR", "")
    if not os.path.isabs(base):
        raise Failure("-s and -r keep the level under XDG_RUNTIME_DIR: set it to a folder of your own")
    return os.path.join(base, "backlightctl", os.path.basename(panel.path))


def save(panel: RemotePanel) -> None:
    path = _memory(panel)
    draft = f"{path}.{os.getpid()}"
    try:
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        with open(draft, "w") as file:
            file.write(f"{panel.state['Percent']}\n")
        os.replace(draft, path)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}; check XDG_RUNTIME_DIR") from None


def recall(panel: RemotePanel) -> float:
    try:
        with open(_memory(panel)) as file:
            return float(file.read(64))
    except (OSError, ValueError):
        raise Failure(f"{panel.name}: there is no level to restore; save one with -s") from None


def ends_below(panel: RemotePanel, what: str, amount: float, least: int) -> bool:
    """Whether a `set` would end below a level. A percent is judged by the whole percent under it."""
    relative = what.endswith("-by")
    if relative and (least == 1 or amount > 0):
        return False  # the daemon stops at the floor by itself
    if what == "level":
        return amount < least
    levels = [point[1] for point in panel.call("GetCurve", interface=names.DIAGNOSTICS)[0]]
    if what == "level-by":
        return bool(max(panel.state["Brightness"] + amount, levels[1]) < least)
    percent = max(panel.state["Percent"] + amount, 1) if relative else amount
    return percent <= 100 and bool(levels[int(percent)] < least)
