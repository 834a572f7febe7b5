"""What a first case needs to know of a network that is built: to extend it, or to reinforce it."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.errors import InputError, Problem, some
from hydraulics.model.checks import LEAST_REAL_BORE
from hydraulics.model.network import Network
from optimizer.case.build.topology import dead_ends
from optimizer.problem.stretches import site_numbers
from optimizer.starter.templates import quoted

_PLANNED = re.compile(r"(?i)(?<![a-z])(new|propos|planned|future|extension|subdivision)")
_MOST_GUESSED = 12


@dataclass(frozen=True)
class BuiltJob:
    name: str  # extension or reinforcement
    has_idle: bool  # whether some junction has no demand
    warnings: list[str]
    out_of_reach: tuple[str, ...] = ()  # junctions with a demand that no sizes serve
    new_pipes: str = ""  # as a design rule names them
    is_guessed: bool = False
    has_tie_ins: bool = False
    hydrants: str = "{has_demand: true}"


def built_job(name: str, network: Network, shortfall: Floats) -> BuiltJob:
    """`shortfall` is [junction]: how far under the usual pressure it is with generous sizes."""
    draws = np.array([each.has_demand for each in network.junctions])
    if name == "extension":
        return _extension(network, not draws.all())
    _require_bores(network)
    short = tuple(network.junctions[n].id for n in np.flatnonzero(draws & (shortfall > 0)))
    warning = (
        f"{some(short)} cannot reach the usual pressure even with generous sizes, so the case "
        "exempts them. Review that."
    )
    return BuiltJob(name, not draws.all(), [warning] * bool(short), short)


def _require_bores(network: Network) -> None:
    if all(pipe.bore < LEAST_REAL_BORE for pipe in network.pipes):
        message = "its pipes have no real diameters, so there is nothing in the ground."
        raise InputError(Problem(f"{message} Use --job new.", network.file))


def _extension(network: Network, has_idle: bool) -> BuiltJob:
    _require_bores(network)
    pipes, tags = network.pipes, Counter(pipe.tag for pipe in network.pipes)
    planned = [tag for tag, count in tags.items() if _PLANNED.search(tag) and count < len(pipes)]
    new = [n for n, pipe in enumerate(pipes) if pipe.tag in planned]
    new = new or [n for n, pipe in enumerate(pipes) if pipe.bore < LEAST_REAL_BORE]
    is_guessed, new = not new, new or _largest_branch(network)
    ids = [pipes[n].id for n in new]
    names = [f"{{tag: {quoted(tag)}}}" for tag in planned] or list(map(quoted, ids))
    if is_guessed:
        warning = (
            f"nothing in the network marks the new pipes, so the case takes {some(ids)} for them. "
            "Put your own in its first design rule, or tag them NEW in EPANET."
        )
    else:
        sign = f"are tagged {some(planned)}" if planned else "have no real diameter"
        warning = f"the case takes the {len(new):,} pipes that {sign} for the extension."
    old = np.delete(network.ends[: len(pipes)], new, axis=0)
    return BuiltJob(
        "extension",
        has_idle,
        [warning],
        new_pipes=names[0] if len(planned) == 1 else f"[{', '.join(names)}]",
        is_guessed=is_guessed,
        has_tie_ins=bool(np.isin(old, network.ends[new]).any()),
        hydrants="{near: *new, within: 0}",
    )


def _largest_branch(network: Network) -> list[int]:
    """Of the dead ends that are short enough to list, or else the file's last pipe."""
    branched = np.flatnonzero(dead_ends(network)[1][: len(network.pipes)])
    numbers = site_numbers(network, branched)
    sizes = np.bincount(numbers, minlength=1)
    sizes[(sizes > _MOST_GUESSED) | (sizes == len(network.pipes))] = 0
    if not sizes.any():
        return [len(network.pipes) - 1]
    return list(branched[numbers == sizes.argmax()].tolist())
