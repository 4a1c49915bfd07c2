"""Numbers and names as the report prints them."""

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


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
