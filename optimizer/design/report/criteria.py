"""Criteria and assumptions in full: loads, limits, exemptions, levels, roughness and prices."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from hydraulics.common.errors import some
from hydraulics.model.loads import CLOSED
from hydraulics.model.period import tanks_of
from optimizer.design.analysis.period.causes import at_start
from optimizer.design.report.material import CRITERIA, Material
from optimizer.design.views.works_plan import nominal_label
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import counted, money
from optimizer.output.report.inputs import head_loss_law, network_text
from optimizer.output.report.limits import limit_pairs, own_limits, value_range
from optimizer.output.report.parts import Bullets, Pairs, Paragraph, Rows, Section
from optimizer.problem.case import Case
from optimizer.problem.scenarios.named import NamedLoad
from optimizer.problem.scenarios.period import ExtendedPeriod
from optimizer.problem.scenarios.scenario import Scenario

_LONGEST_IN_THE_BODY = 2500  # characters of exemptions
_ACTIONS = {
    "omit": "leave out",
    "keep": "keep",
    "reline": "reline",
    "parallel": "twin",
    "new": "lay new",
}
_MOST_LOADS_ACROSS = 5
_MOST_SOURCES_IN_THE_BODY = 30


def loads(material: Material) -> Iterator[Section]:
    case = material.solved.case.stated
    scenarios = case.scenarios
    demands = [case.loads.snapshots[case.loads.snapshot[x.loads.start]].demand for x in scenarios]
    totals = [
        np.nan if isinstance(scenario, ExtendedPeriod) else demand.clip(min=0).sum()
        for scenario, demand in zip(scenarios, demands, strict=True)
    ]
    columns = [
        Column.of("load", [each.description(case.loads, case.units) for each in scenarios]),
        Column.of("basis", [_basis(material.solved.case, each) for each in scenarios]),
        Column.measured("demand", totals, case.units, "flow"),
    ]
    note = "Fire flows are drawn on top of the demand." * bool(case.fire)
    yield Section(CRITERIA, [Rows(Table("criteria", columns), "Loads", len(scenarios), note=note)])


def limits(material: Material) -> Iterator[Section]:
    case = material.solved.case.stated
    pairs = {label: text for label, text in limit_pairs(case).items() if text}
    if pairs:
        yield Section(CRITERIA, [Pairs(pairs, "Limits")])
    if texts := [each.text for each in own_limits(case)]:
        title = "Exemptions, and limits that differ from place to place"
        if sum(map(len, texts)) <= _LONGEST_IN_THE_BODY:
            yield Section(CRITERIA, [Bullets(title, texts)])
        else:
            yield Section(CRITERIA, [Paragraph(f"{title}, are in the appendix “Exemptions”.")])
            yield Section("Exemptions", [Bullets(title, texts)], appendix=True)


def levels(material: Material) -> Iterator[Section]:
    case = material.solved.case
    sources, units = case.network.sources, case.units

    def column(name: str, values: list[float | None]) -> Column:
        return Column.measured(name, np.array(values, dtype=float), units, "length")

    columns = [
        Column.of("source", [each.id for each in sources]),
        Column.of("kind", ["reservoir" if each.floor is None else "tank" for each in sources]),
        column("floor", [each.floor for each in sources]),
        column("lowest", [None if each.floor is None else each.lowest for each in sources]),
        column("top", [each.top for each in sources]),
    ]
    if case.period:
        for name in ("reserve", "refill"):
            heads = dict(zip(tanks_of(case.network), getattr(case.period, name), strict=True))
            columns.append(column(name, [heads.get(index) for index in range(len(sources))]))
    alike: dict[bytes, list[str]] = defaultdict(list)
    for scenario in (each for each in case.scenarios if each.is_named):
        name = case.load_name(scenario.loads.start)
        state = (
            at_start(material.solved)
            if scenario is case.period
            else case.loads[scenario.loads.start]
        )
        key = state.head.astype(float).tobytes()
        alike[key].append("at the period's start" if scenario is case.period else f"in {name}")
    groups = [(_level_name(names), np.frombuffer(key).tolist()) for key, names in alike.items()]
    for first in range(0, len(groups), _MOST_LOADS_ACROSS):
        given = [column(*each) for each in groups[first : first + _MOST_LOADS_ACROSS]]
        table = Table("levels", [*(columns[:1] if first else columns), *given])
        note = "Levels are above the model's datum."
        rows = Rows(table, "Water levels at the sources", len(sources), note=note)
        is_long = len(sources) > _MOST_SOURCES_IN_THE_BODY or first > 0
        yield Section("Water levels" if is_long else CRITERIA, [rows], appendix=is_long)


def assumptions(material: Material) -> Iterator[Section]:
    case = material.solved.case
    states = "Each load is a steady state, with the tanks held at their level."
    if case.period:
        states = "The period is followed step by step, with its tanks, controls and rules."
        states += " Other loads are steady, with the tanks held." * (len(case.loads) > 1)
    demand = "depends on pressure" if case.network.pressure_driven else "is drawn in full"
    law = head_loss_law(case.network.headloss, case.network.friction)
    pairs = {
        "Network": network_text(case.stated.network),
        "Head loss": f"{law}, on the pipes' bores",
        **dict(_roughness(material)),
        "Method": f"{states} Demand {demand}. Surge and water quality are not checked.",
        **dict(case.assumptions),
        "Choices": _choices(case.stated),
        **dict(_prices(material)),
    }
    yield Section(CRITERIA, [Pairs({x: text for x, text in pairs.items() if text}, "Assumptions")])


def _level_name(names: list[str]) -> str:
    more = f" and {counted(len(names) - 3, 'more load')}" * (len(names) > 3)
    return f"level {', '.join(names[:3])}{more}"


def _basis(case: Case, scenario: Scenario) -> str:
    load = scenario.loads.start
    if isinstance(scenario, ExtendedPeriod):
        factor = scenario.period.demand_factor
        return "demands by their patterns" + f" × {factor:g}" * (factor != 1)
    if not isinstance(scenario, NamedLoad):
        shared = case.loads.snapshot[: len(case.load_names)] == case.loads.snapshot[load]
        if case.period and shared.any() and shared.argmax() == case.period.load:
            return "at the period's peak demand, with the tanks at their reserve"
        return f"during {case.load_name(int(shared.argmax()))}" if shared.any() else ""
    state, network = case.loads[load], case.network
    texts = [scenario.basis]
    if closed := [network.links[link].id for link in state.isolated]:
        texts.append(f"closed: {some(closed, 20)}")
    first = len(network.pipes)
    is_on = (state.status != CLOSED) & (state.setting > 0)
    if network.pumps:
        running = [pump.id for link, pump in enumerate(network.pumps, first) if is_on[link]]
        texts.append(f"pumps on: {some(running, 20) or 'none'}")
    return "; ".join(texts)


def _roughness(material: Material) -> Iterator[tuple[str, str]]:
    solved, case = material.solved, material.solved.case
    kinds = ["existing pipes"] * len(solved.network.pipes)
    for choice in solved.choices:
        if size := choice.option.size:
            kinds[choice.link] = f"new {size.material or size.catalogue} pipes".replace("_", " ")
        elif choice.option.action != "keep":
            kinds[choice.link] = "relined pipes" * (choice.option.action == "reline")
    values: dict[str, list[float]] = defaultdict(list)
    for kind, pipe in zip(kinds, solved.network.pipes, strict=True):
        values[kind].append(pipe.roughness)
    symbol = {"hazen-williams": "C", "manning": "n"}.get(case.network.headloss)

    def spread(found: list[float]) -> str:
        if symbol is None:
            return f"ε {value_range(case, 'roughness', np.array(found))}"
        return (
            f"{symbol} {' to '.join(dict.fromkeys(f'{x:.4g}' for x in (min(found), max(found))))}"
        )

    if texts := [f"{spread(found)} in {kind}" for kind, found in values.items() if kind]:
        yield "Roughness", "; ".join(texts)


def _choices(case: Case) -> str:
    """What the search was free to do."""
    counts: Counter[str] = Counter()
    texts: dict[int, str] = {}
    for decision in case.pipe_decisions:
        if (key := id(decision.options)) not in texts:
            actions = dict.fromkeys(_ACTIONS[option.action] for option in decision.options)
            bores = {x: x.size.bore for x in decision.options if x.size}
            laid = sorted(bores, key=bores.__getitem__)
            sizes = dict.fromkeys(nominal_label(case, x) for x in (*laid[:1], *laid[-1:]))
            texts[key] = " or ".join(actions) + f", in {' to '.join(sizes)}" * bool(sizes)
        split = ", in one size or two" * bool(decision.min_length)
        counts[texts[key] + split] += len(decision.pipes)
    told = [f"{counted(count, 'pipe')}: {text}." for text, count in counts.most_common(8)]
    if groups := sum(len(each.pipes) > 1 for each in case.pipe_decisions):
        told.append(f"Runs or groups that each take one choice: {groups:,}.")
    return " ".join(told)


def _prices(material: Material) -> Iterator[tuple[str, str]]:
    case = material.solved.case
    options = {id(each.option): each.option for each in material.solved.choices}
    texts = {
        f"{size.catalogue}: made up, and no basis for a budget"
        if size.made_up_price
        else f"{size.catalogue}: from {size.price_source or 'the case file'}": None
        for option in options.values()
        if (size := option.size)
    }
    if texts:
        yield "Prices", f"{'; '.join(texts)}. The cost counts only what the design changes."
    if case.site_cost:
        yield "Sites", f"{money(case.site_cost, case.currency)} for each connected stretch of works"
