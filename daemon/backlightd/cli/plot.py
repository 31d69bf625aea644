"""A panel's curve as a plot for the terminal."""

_WIDTH = 40
_EIGHTHS = " ▏▎▍▌▋▊▉"


def bar(fraction: float, width: int) -> str:
    full, part = divmod(max(round(fraction * width * 8), fraction > 0), 8)
    return ("█" * full + _EIGHTHS[part].strip()).ljust(width)


def plot(points: list[tuple[float, int, float, float]]) -> list[str]:
    """A bar for the light at every fifth percent. The current is left out where it is not known."""
    known = bool(points[-1][3])
    lines = [f"percent  level {'     mA' * known}  light"]
    for percent, level, light, ma in points[::5]:
        lines.append(f"{percent:6.0f}% {level:6} {f'{ma:7.2f}' * known}  |{bar(light, _WIDTH)}|")
    return lines
