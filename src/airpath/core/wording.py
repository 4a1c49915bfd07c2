"""Numbers and names as the report prints them."""

from collections.abc import Sequence
from math import floor, isinf, isnan

NONE = "–"


def number(value: float, digits: int = 3) -> str:
    """Significant digits, but never fewer than the whole part has."""
    if isnan(value):
        return NONE
    if isinf(value):
        return "∞" if value > 0 else "−∞"
    is_long = 10**digits - 0.5 <= abs(value) < 1e9
    return (f"{value:.0f}" if is_long else f"{value + 0:.{digits}g}").replace("-", "−")


def percent(share: float) -> str:
    """Rounding never turns 'nearly all' into 100 %, nor 'a few' into 0 %."""
    if isnan(share) or isinf(share):
        return number(share)
    if 0 < share < 0.001:
        return "< 0.1 %"
    tenths = floor(1000 * share) if 0.999 < share < 1 else 1000 * share
    return f"{tenths / 10:.1f} %".replace("-", "−")


def fit_percent(fit: float) -> str:
    """A model that runs away has a fit of any size under zero."""
    return "under 0 %" if fit < 0 else percent(fit / 100)


def quantity(value: float, unit: str, digits: int = 3) -> str:
    return f"{number(value, digits)} {unit}" if unit and not isnan(value) else number(value, digits)


def capped(value: float, most: float, unit: str = "") -> str:
    """For a figure that means nothing more once it is past `most`."""
    return f"over {quantity(most, unit)}" if value > most else quantity(value, unit)


def interval(low: float, high: float, digits: int = 4) -> str:
    if isinf(low) != isinf(high):
        return f"up to {number(high, digits)}" if isinf(low) else f"from {number(low, digits)}"
    return f"{number(low, digits)} to {number(high, digits)}"


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
