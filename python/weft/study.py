"""Sweeps: one model over seeds and macro values, with the runs shared between the processes."""
from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from . import _job
from .coupled import Coupled
from .errors import Error, ModelWarning, UsageError
from .model import Model, Path


class Run(NamedTuple):
    """One run of a sweep. `value` is what `measure` returned. A failed run has only its `error`."""
    define: dict[str, Any]
    seed: int
    digest: str | None
    value: Any
    error: str | None


def _choices(values: object) -> list[object]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def sweep(source: Path | Callable[..., Coupled], *, seeds: int | Iterable[int] = 1,
          define: Mapping[str, object] | None = None, until: float | str = math.inf,
          measure: Callable[[Model], Any] | None = None, **options: Any) -> list[Run]:
    """Runs every combination of the values in `define` with every seed, in the order of `weft sweep`.

    source: a model file, or a function that makes a Coupled from the values as keyword arguments.
    seeds: a list, or N for 1 to N.
    measure: takes each finished Model and returns what to keep of it.
    options: as for Model.

    A run that fails is recorded, and the rest go on; if none can even be loaded, the first error is raised. Under
    mpiexec the processes take the runs in turn, and each gets the whole list.
    """
    if "seed" in options:
        raise UsageError("a sweep takes seeds=[...], not seed")
    if isinstance(source, Coupled):
        raise UsageError("each run needs new atomics, so a sweep takes a function that makes the Coupled")
    choices = {name: _choices(values) for name, values in (define or {}).items()}
    all_seeds = list(seeds) if isinstance(seeds, Iterable) else range(1, seeds + 1)
    plan = [(dict(zip(choices, values)), int(seed))
            for values in itertools.product(*choices.values()) for seed in all_seeds]
    loaded = 0

    def run(values: dict[str, Any], seed: int) -> Run:
        nonlocal loaded
        try:
            with (Model(source(**values), seed=seed, shared=False, **options) if callable(source)
                  else Model(source, define=values, seed=seed, shared=False, **options)) as model:
                loaded += 1
                return Run(values, seed, model.run(until).digest, measure(model) if measure else None, None)
        except Error as error:
            return Run(values, seed, None, None, str(error))

    shares = _job.share(([run(*each) for each in plan[_job.process()::_job.processes()]], loaded))
    runs = [shares[index % len(shares)][0][index // len(shares)] for index in range(len(plan))]
    errors = [each.error for each in runs if each.error is not None]
    if errors and not any(count for _, count in shares):
        raise UsageError(errors[0])
    if errors and not _job.process():
        warnings.warn(f"{len(errors)} of {len(runs)} runs failed; the first: {errors[0]}", ModelWarning, stacklevel=2)
    return runs
