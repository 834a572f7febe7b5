"""Catalogues and design rules, as the options open to each pipe."""

import math

from hydraulics.common.errors import some
from hydraulics.model.network import Law, Network, Pipe
from optimizer.case.build.catalogue import read_catalogue, sizes_between
from optimizer.case.build.selectors import select
from optimizer.case.build.splits import shortest_piece
from optimizer.case.schema.keys import CaseKeys, RuleKeys
from optimizer.case.text import caps
from optimizer.case.text.quantities import roughness
from optimizer.case.text.reading import Reading
from optimizer.problem.decisions import Action, Option, PipeDecision, Size
from optimizer.problem.stretches import runs_of

Catalogues = dict[str, list[Size]]

_ROUNDING = 1e-7  # m: what converting between units can leave
_LAYING: tuple[Action, ...] = ("parallel", "new")


def build_decisions(
    keys: CaseKeys, network: Network, reading: Reading
) -> tuple[tuple[PipeDecision, ...], set[str]]:
    """The decisions in pipe order, and the ids of all the pipes that a rule names."""
    catalogues = {
        str(name): read_catalogue(name, rows, network.headloss, reading)
        for name, rows in keys.catalogues.items()
    }
    index = {pipe.id: position for position, pipe in enumerate(network.pipes)}
    rule_of: dict[int, int] = {}
    for number, rule in enumerate(keys.design):
        rule_of |= dict.fromkeys(_pipes_of(rule, network, index, reading), number)
    members: list[list[Pipe]] = [[] for _ in keys.design]
    for position in sorted(rule_of):
        members[rule_of[position]].append(network.pipes[position])

    decisions = []
    for rule, pipes in zip(keys.design, members, strict=True):
        options = _options(rule, catalogues, network.headloss, reading)
        _check_pipes(rule, pipes, options, reading)
        groups = _groups(rule, pipes, network)
        shortest = shortest_piece(rule, pipes, reading)
        decisions += [PipeDecision(group, options, shortest) for group in groups]
    decisions.sort(key=lambda decision: index[decision.pipes[0]])
    return tuple(decisions), {network.pipes[position].id for position in rule_of}


def _groups(rule: RuleKeys, pipes: list[Pipe], network: Network) -> list[tuple[str, ...]]:
    """The ids of the pipes that share each of the rule's decisions."""
    ids = tuple(pipe.id for pipe in pipes)
    if rule.same_size and ids:
        return [ids]
    return runs_of(network, ids) if rule.runs else [(name,) for name in ids]


def _pipes_of(
    rule: RuleKeys, network: Network, index: dict[str, int], reading: Reading
) -> list[int]:
    if isinstance(rule.pipes, str):
        return list(range(len(network.pipes)))
    if not rule.pipes:
        reading.error(rule.place, f"{rule.place.label} names no pipes. List some, or remove it.")
    return select(rule.pipes, "pipe", network, reading, index)


def _options(
    rule: RuleKeys, catalogues: Catalogues, law: Law, reading: Reading
) -> tuple[Option, ...]:
    label, actions = rule.place.label, rule.actions
    if not actions:
        reading.error(rule.place, f"{label} allows no action. List some, such as [keep, new].")
    if "reline" in actions and rule.reline is None:
        reading.error(
            rule.place, f"{label} allows reline, so it needs `reline: {{cost, roughness}}`."
        )
    if rule.reline and "reline" not in actions:
        reading.error(rule.place, f"{label} prices `reline`, but its `actions` do not list it.")
    free: tuple[Action, ...] = ("omit", "keep")
    options = [Option(action) for action in free if action in actions]
    if rule.reline:
        lined = roughness(rule.reline.roughness, law, reading)
        options.append(Option("reline", rule.reline.cost, roughness=lined))
    if laying := [action for action in _LAYING if action in actions]:
        sizes = _sizes(rule, catalogues, reading)
        options += [Option(action, size.cost, size) for action in laying for size in sizes]
    if len(options) > caps.OPTIONS:
        message = (
            f"{label} gives each pipe {len(options):,} options, and {caps.OPTIONS} is the most."
        )
        reading.error(rule.place, f"{message} Narrow it with `min_diameter` and `max_diameter`.")
    return tuple(options)


def _sizes(rule: RuleKeys, catalogues: Catalogues, reading: Reading) -> list[Size]:
    label = rule.place.label
    chosen = list(catalogues.values())
    if rule.catalogue not in (None, []):
        names = rule.catalogue if isinstance(rule.catalogue, list) else [rule.catalogue]
        index = {name: position for position, name in enumerate(catalogues)}
        found = reading.find_all([name for name in names if name], index, "a catalogue")
        chosen = [chosen[position] for position in found]
    elif len(catalogues) != 1:
        advice = (
            f"one of {some(catalogues)}" if catalogues else "and a list of them in `catalogues`"
        )
        reading.error(rule.place, f"{label} lays pipes, so it needs a `catalogue`, {advice}.")
        return []
    offered = sorted((size for sizes in chosen for size in sizes), key=lambda s: (s.bore, s.cost))
    offered = sizes_between(rule.min_size, rule.max_size, offered, reading)
    least, most = rule.min_diameter or 0.0, rule.max_diameter or math.inf
    sizes = [size for size in offered if least - _ROUNDING <= size.bore <= most + _ROUNDING]
    if offered and not sizes and not math.isnan(least + most):
        low, high = (reading.units.from_si("diameter", offered[end].bore) for end in (0, -1))
        span = f"{low:g} to {high:g} {reading.units.diameter}"
        message = f"no size lies within the `min_diameter` and `max_diameter` of {label}."
        reading.error(rule.place, f"{message} Its catalogue has bores from {span}.")
    return sizes


def _check_pipes(
    rule: RuleKeys, pipes: list[Pipe], options: tuple[Option, ...], reading: Reading
) -> None:
    label = rule.place.label
    existing = [action for action in ("keep", "reline", "parallel") if action in rule.actions]
    if existing and (unbuilt := [pipe.id for pipe in pipes if math.isnan(pipe.bore)]):
        message = f"{label} allows {' and '.join(existing)} on pipes with no diameter:"
        reading.error(
            rule.place, f"{message} {some(unbuilt)}. Give one, or allow only new and omit."
        )
    inherits = existing or any(o.size and o.size.roughness is None for o in options)
    if inherits and (unknown := [pipe.id for pipe in pipes if math.isnan(pipe.roughness)]):
        advice = "to the network or to each pipe" + ("" if existing else ", or to every size")
        message = f"{label} covers pipes with no roughness: {some(unknown)}."
        reading.error(rule.place, f"{message} Give a `roughness` {advice}.")
    if closed := [pipe.id for pipe in pipes if pipe.status == "closed"]:
        message = f"{label} covers pipes that are closed, and stay so when laid: {some(closed)}."
        reading.warn(rule.place, message)
