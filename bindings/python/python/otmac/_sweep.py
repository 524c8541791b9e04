"""One game for each of several families."""

import operator
from collections.abc import Callable, Iterable
from typing import SupportsIndex

from ._custom import CustomFamily
from ._native import Family, Mac, _bars, sample, solve
from ._results import Sample, Solution, Sweep


def sweep(
    make: Callable[[int], Family | CustomFamily | Mac],
    values: Iterable[SupportsIndex],
    *,
    label: str = "m",
    tags: int = 1,
    trials: int | None = None,
    seed: int = 0,
) -> Sweep:
    """Plays against `make(value)` for each value, which the plot calls `label`.

    Each game is that of `solve`, or of `sample` if there are `trials`.
    """
    numbers = [operator.index(value) for value in values]
    if not numbers or (trials is not None and tags != 1):
        raise ValueError("a sweep needs a value, and only an exact one can have several tags")
    # A bad value is found before any game is played.
    families = [make(number) for number in numbers]
    columns: dict[str, list[float]] = {"value": [*numbers]}
    games: list[Solution | Sample] = []
    for family in families:
        if trials is None:
            games.append(best := solve(family, tags=tags))
            row = {"success": float(best.success), "bound": float(best.bound)}
        else:
            games.append(played := sample(family, trials, seed=seed))
            row = {"success": float(played.rate), "bound": float(played.bound)}
            row |= {"lower_limit": played.lower_limit, "upper_limit": played.upper_limit}
        for name, number in row.items():
            columns.setdefault(name, []).append(number)
    return Sweep(_bars(label, [str(number) for number in numbers], columns), games, columns)
