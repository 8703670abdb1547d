"""Numbers, lists and comparisons as parts of a sentence. Numbers have the digits that the tables show."""

from collections.abc import Iterable

from femstim.report.page import format_cell

MOST_NAMED = 4  # things in one sentence. Of more, it gives the range or the first ones


def amount(value: float, unit: str = "") -> str:
    """The space does not break, so that a unit stays on the line of its number."""
    number = format_cell(float(value))
    return f"{number}\u00a0{unit}" if unit else number


def percent(share: float) -> str:
    return f"{amount(100 * share)}%"


def milliamperes(current: float) -> str:
    """Of a current in A, without the zeros that nobody writes after ``2 mA``."""
    return amount(1e3 * current, "mA") if abs(current) >= 0.09995 else f"{1e3 * current:.3g}\u00a0mA"


def span(values: Iterable[float], unit: str = "") -> str:
    """From the least to the most, or one number if those read alike."""
    every = list(values)
    low, high = min(every), max(every)
    if amount(low) == amount(high):
        return amount(high, unit)
    return f"{amount(low)} to {amount(high, unit)}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """
    >>> counted(1, "case"), counted(1200, "case")
    ('1 case', '1,200 cases')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def joined(parts: Iterable[str], most: int | None = None) -> str:
    """
    >>> joined("a"), joined("abc"), joined("abcde", most=2)
    ('a', 'a, b and c', 'a, b and 3 more')
    """
    every = list(parts)
    if most is not None and len(every) > most:
        every[most:] = [f"{len(every) - most:,} more"]
    *first, last = every
    return f"{', '.join(first)} and {last}" if first else last


def against(value: float, other: float) -> str:
    """How one positive figure stands to another.

    >>> against(1.25, 1), against(1, 1.25), against(3, 1), against(1, 1)
    ('25.0% more than', '20.0% less than', '3.00 times as much as', 'the same as')
    """
    if amount(value) == amount(other):
        return "the same as"
    if not other:
        return "more than"
    if value >= 2 * other:
        return f"{amount(value / other)} times as much as"
    return f"{percent(abs(value / other - 1))} {'more' if value > other else 'less'} than"


def place(position: Iterable[float]) -> str:
    return "({:z.1f}, {:z.1f}, {:z.1f})\u00a0mm".format(*position)
