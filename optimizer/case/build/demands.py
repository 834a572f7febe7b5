"""Uses and zones, as demands and minimum pressures at the junctions."""

import math
from dataclasses import replace

import numpy as np

from hydraulics.common.errors import some
from hydraulics.common.units import DAY
from hydraulics.formulas.allocation import Service, Sides, along_pipes, by_areas
from hydraulics.formulas.uses import Use, grown
from hydraulics.model.network import Demand, Network
from optimizer.case.build.draft import Draft
from optimizer.case.build.limits import pressure_for_floors
from optimizer.case.build.selectors import select
from optimizer.case.schema.demand_keys import AllocationKeys, UseKeys
from optimizer.case.schema.keys import CaseKeys
from optimizer.case.schema.method_fields import composed
from optimizer.case.schema.network_keys import NetworkKeys
from optimizer.case.text.reading import Reading
from optimizer.case.text.tree import Text
from optimizer.problem.plans import Allocation, Share

EVERYWHERE = "all"  # the zone of a case that has none
_NO_USERS = ("none", "", "-", "~", "null")
_PER_CAPITA = (0.005 / DAY, 2.0 / DAY)  # 5 to 2,000 L a day


def read_use(name: Text, keys: UseKeys, horizon: float, reading: Reading) -> Use:
    daily, hourly, added = keys.daily_peak or 1.0, keys.hourly_peak or 1.0, 1 + keys.leakage
    use = Use(str(name), math.nan, daily, hourly, keys.leakage)
    if (keys.population is None) == (keys.flow is None):
        reading.error(keys.place, f'use "{name}" needs either a `population` or a `flow`.')
        return use
    if keys.flow is not None:
        if keys.per_capita is not None or keys.growth:
            message = f'use "{name}" states its `flow`, so it takes no `per_capita` or `growth`.'
            reading.error(keys.place, message)
        return replace(use, mean=keys.flow * added / (daily * hourly))
    typical = {"per_capita": "150 L", "daily_peak": "1.5", "hourly_peak": "1.5 to 2"}
    for needed in (each for each in typical if getattr(keys, each) is None):
        reading.error(keys.place, f'use "{name}" needs "{needed}", typically {typical[needed]}.')
    per_capita, people = keys.per_capita or math.nan, _people(name, keys, horizon, reading)
    if per_capita < _PER_CAPITA[0] or per_capita > _PER_CAPITA[1]:
        message = f'use "{name}" takes {per_capita * DAY * 1000:,.6g} L a head each day.'
        reading.warn(keys.place, f"{message} Check its unit.")
    return replace(
        use,
        mean=people * per_capita * added,
        population=keys.population,
        design_population=people,
        per_capita=per_capita,
    )


def _people(name: str, keys: UseKeys, horizon: float, reading: Reading) -> float:
    today, growth = keys.population or math.nan, keys.growth
    if not growth or not growth.law:
        return today
    if (growth.law == "logistic") != (growth.saturation is not None):
        message = "logistic growth needs a `saturation`, and no other law takes one."
        reading.error(growth.place, f'in use "{name}", {message}')
        return math.nan
    if growth.law == "logistic" and growth.rate < 0:
        message = "a logistic `rate` cannot be negative. For a decline, lower the `saturation`."
        reading.error(growth.place, f'in use "{name}", {message}')
        return math.nan
    people = grown(today, growth.law, growth.rate, horizon, growth.saturation or 0.0)
    if people <= 0:
        message = f'use "{name}" has no people left after {horizon:g} years. Check its `rate`.'
        reading.error(growth.place, message)
        return math.nan
    if people < today:
        message = f'use "{name}" shrinks, and the design is for its {people:,.0f} people at the'
        reading.warn(growth.place, f"{message} horizon, not today's {today:,.0f}.")
    return people


def allocate(draft: Draft, keys: CaseKeys, reading: Reading) -> Draft:
    network, options = draft.network, keys.allocation or AllocationKeys.model_construct()
    errors = len(reading.errors)
    sides = _sides(keys, options, network, reading)
    if not keys.uses and not keys.zones:
        return draft
    uses = [read_use(name, each, keys.horizon, reading) for name, each in keys.uses.items()]
    junctions = {node.id: position for position, node in enumerate(network.junctions)}
    densities = [_density(name, keys, reading) for name in keys.uses]
    nodes = [u.node and reading.find(u.node, junctions, "a junction") for u in keys.uses.values()]
    skipped = set(select(options.but, "junction", network, reading))
    if not network.has_all_ends:
        return draft
    is_by_areas = _is_by_areas(keys, options, bool(sides), reading)
    if not keys.zones and not is_by_areas and any(densities):
        sides = dict.fromkeys((pipe.id for pipe in network.pipes), (EVERYWHERE, EVERYWHERE))
        if options.by is None:
            message = "there are no zones, so the uses are spread evenly along every pipe."
            advice = "If that is meant, add `allocation: {by: lengths}`."
            reading.warn(next(iter(keys.uses)).place, f"{message} {advice}")
    if is_by_areas:
        service = _areas(keys, network, skipped, reading)
    else:
        service = along_pipes(network, sides, skipped)
    if len(reading.errors) > errors or "allocation.sides" in reading.incomplete:
        return draft

    shares = []
    for name, use, density, node in zip(keys.uses, uses, densities, nodes, strict=True):
        extent = service.extents(density)
        if isinstance(node, int):
            extent[node] = 1.0
        if extent.sum() > 0 and math.isfinite(use.peak_hour):
            shares.append(Share(use, density, extent))
        elif extent.sum() == 0 and node != "":
            way = "a `polygon`" if is_by_areas else "a place in some pipe's `sides`"
            message = f'use "{name}" reaches no node. Give it a `node`, or a `density` in a zone'
            reading.error(name.place, f"{message} that has {way}.")
    own = sum(max(d.flow, 0.0) for node in network.junctions for d in node.demands)
    own *= 0.0 if options.replace else network.demand_multiplier
    return replace(
        draft,
        network=_with_demands(network, shares, keys, options, reading) if shares else network,
        minimums=_minimums(keys, network, service, reading),
        allocation=Allocation(is_by_areas, sides, service, tuple(shares), own) if shares else None,
    )


def _sides(
    keys: CaseKeys, options: AllocationKeys, network: Network, reading: Reading
) -> dict[str, Sides]:
    inline = keys.network.pipes if isinstance(keys.network, NetworkKeys) else {}
    typed = {str(name): pipe.sides for name, pipe in inline.items() if pipe.sides}
    pipes = {pipe.id: position for position, pipe in enumerate(network.pipes)}
    for position, names in reading.find_rows(options.sides, pipes, "a pipe"):
        typed[network.pipes[position].id] = names
    names_of = {composed(zone): str(zone) for zone in keys.zones}
    zones = dict.fromkeys(names_of.values(), 0)

    def zone(name: Text) -> str | None:
        if composed(name) not in names_of and name.lower() not in _NO_USERS:
            reading.find(name, zones, "a zone")
        return names_of.get(composed(name))

    return {pipe: (zone(names[0]), zone(names[1])) for pipe, names in typed.items() if names}


def _density(name: Text, keys: CaseKeys, reading: Reading) -> dict[str, float]:
    use, zones = keys.uses[name], [str(zone) for zone in keys.zones]
    if use.node is not None:
        if use.density is not None:
            reading.error(use.place, f'use "{name}" has a `node` and a `density`. Keep only one.')
        return {}
    if use.density is None:
        return dict.fromkeys(zones or [EVERYWHERE], 1.0)
    index = {zone: position for position, zone in enumerate(zones)}
    return {zones[at]: value for at, value in reading.find_rows(use.density, index, "a zone")}


def _is_by_areas(
    keys: CaseKeys, options: AllocationKeys, has_sides: bool, reading: Reading
) -> bool:
    drawn = [name for name, zone in keys.zones.items() if zone.polygon is not None]
    if options.by is None and drawn and has_sides:
        message = "the case has both `sides` and polygons. Choose with `allocation: {by: lengths}`"
        reading.error(drawn[0].place, f"{message} or `allocation: {{by: areas}}`.")
    return options.by == "areas" if options.by else bool(drawn)


def _areas(keys: CaseKeys, network: Network, skipped: set[int], reading: Reading) -> Service:
    from optimizer.case.build.outlines import read_outlines

    outlines = read_outlines(keys.zones, network, reading)
    serving = [node for n, node in enumerate(network.junctions) if n not in skipped]
    if unplaced := [node for node in serving if node.xy is None]:
        message = f"allocation by areas needs coordinates, and {some(n.id for n in unplaced)} have"
        advice = "Give them `xy` ([COORDINATES] in an .inp), or list them in `allocation.except`."
        place = reading.top._replace(file=network.file, line=unplaced[0].line)
        reading.error(place, f"{message} none. {advice}")
    elif outlines and serving and np.isfinite([node.xy or () for node in serving]).all():
        return by_areas(network, outlines, skipped)
    return Service(len(network.junctions), ())


def _with_demands(
    network: Network, shares: list[Share], keys: CaseKeys, options: AllocationKeys, reading: Reading
) -> Network:
    place = next(iter(keys.uses)).place
    has_own = any(node.has_demand for node in network.junctions)
    if has_own and options.replace is None and any(share.density for share in shares):
        message = "the network has demands of its own, and the uses are added to them."
        reading.warn(place, f"{message} Say `allocation: {{replace: true}}`, or false.")
    if not network.demand_multiplier > 0:
        reading.error(place, "the network's demand multiplier would cancel the uses. Set it to 1.")
        return network
    # A use is a final flow, which the file's multiplier must not scale.
    flows = np.sum([share.demand for share in shares], axis=0) / network.demand_multiplier
    junctions = []
    for node, flow in zip(network.junctions, flows.tolist(), strict=True):
        kept = [each for each in node.demands if each.flow < 0 or not options.replace]
        junctions.append(replace(node, demands=(*kept, *([Demand(flow)] if flow else []))))
    return replace(network, junctions=tuple(junctions))


def _minimums(
    keys: CaseKeys, network: Network, service: Service, reading: Reading
) -> dict[str, float]:
    """A junction takes the tallest zone that it serves."""
    floors = {str(name): zone.floors for name, zone in keys.zones.items()}
    minimums: dict[str, float] = {}
    for patch in service.patches:
        if storeys := floors.get(patch.zone):
            name = network.junctions[patch.junction].id
            minimums[name] = max(minimums.get(name, 0.0), pressure_for_floors(storeys))
    served = {patch.zone for patch in service.patches}
    for zone in (zone for zone in keys.zones if zone not in served):
        reading.warn(zone.place, f'no junction serves zone "{zone}". Name it in some `sides`.')
    return minimums
