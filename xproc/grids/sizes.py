"""The size of a Fourier transform."""

from __future__ import annotations

import math
from collections import Counter
from itertools import product

from xproc.errors import XprocError

Size = tuple[int, int]
"""Columns and rows."""


def transform_size(data: Size, rule: str | Size) -> Size:
    """The size that a rule picks for a grid, or a given size once checked."""
    if not isinstance(rule, str):
        if rule[0] < data[0] or rule[1] < data[1]:
            raise XprocError(
                f"size = {list(rule)} is smaller than the grid's {data[0]} columns and {data[1]} rows",
                fix="Give a size that holds the grid, or remove the key.",
            )
        return rule
    if rule == "roomy":
        return _roomy(data[0]), _roomy(data[1])
    candidates = [data, *product(_smooth_sizes(data[0]), _smooth_sizes(data[1]))]
    fastest, accurate, smallest = (min(candidates, key=cost) for cost in (_time, _error, _storage))
    usual = accurate if _storage(accurate) < _storage(fastest) else fastest
    return {"gmt": usual, "gmt-fastest": fastest, "gmt-most-accurate": accurate, "gmt-smallest": smallest}[
        rule
    ]


def _roomy(count: int) -> int:
    return min(_smooth_sizes(count + 2 * min(max(count // 4, 16), 1024)))


def _smooth_sizes(count: int) -> list[int]:
    """The even numbers from `count` to twice that with no prime factor above 5, by rising powers."""
    powers = range((2 * count).bit_length())
    sizes = (2**a * 3**b * 5**c for a, b, c in product(powers[1:], powers, powers))
    return [size for size in sizes if count <= size <= 2 * count]


def _primes(number: int) -> list[int]:
    factors, divisor = [], 2
    while divisor**2 <= number:
        if number % divisor:
            divisor += 1
        else:
            factors.append(divisor)
            number //= divisor
    return [*factors, number]


# The three costs below reproduce the choices of GMT 6.4.


def _time(size: Size) -> int:
    nodes = math.prod(size)
    return nodes * (500 + sum(86 if prime == 2 else 68 * prime + 320 for prime in _primes(nodes)))


def _error(size: Size) -> float:
    return math.fsum(prime**1.5 for prime in _primes(math.prod(size)))


def _storage(size: Size) -> int:
    unpaired = (math.prod(p for p, times in Counter(_primes(n)).items() if times % 2) for n in size)
    work = max(*unpaired, *_primes(math.prod(size)))
    return math.prod(size) + (0 if work == 2 else work)
