"""Why a design fails, and what would cure it. A proof holds for every design of the case."""

from dataclasses import dataclass, replace

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.common.errors import some
from hydraulics.model.loads import Snapshot
from hydraulics.model.network import Network
from hydraulics.model.period import tanks_of
from hydraulics.model.reach import VACUUM
from optimizer.design.analysis.period import causes
from optimizer.design.analysis.solved import SolvedDesign
from optimizer.design.analysis.static_notes import pumped_cause
from optimizer.evaluation.verdict import Finding
from optimizer.output.content.wording import counted, detail, hour_text, is_starved, quantity
from optimizer.problem.case import Case

_BEYOND_DOUBT = 1e-3  # m: a smaller shortfall may be rounding
_MOST_LOADS_TRACED = 3


@dataclass(frozen=True)
class Reason:
    limit: str
    proved: bool
    text: str
    ids: tuple[str, ...] = ()


def diagnose(solved: SolvedDesign) -> list[Reason]:
    """One reason for each kind of limit that fails, the proofs first."""
    if solved.verdict.feasible:
        return []
    failures: dict[str, list[Finding]] = {}
    for failure in solved.verdict.failures:
        failures.setdefault(failure.limit, []).append(failure)
    proofs = [
        _out_of_reach(solved),
        _static_too_high(solved, failures.get("max_static_pressure", [])),
        _no_rating(solved, failures.get("rating", [])),
        _starts_too_low(solved, failures.get("reserve", [])),
    ]
    reasons = [proof for proof in proofs if proof]
    if any(len(each.decision.options) > 1 for each in solved.case.installed):
        lead = "This holds for the equipment chosen here, and may not for the other options."
        reasons = [replace(each, proved=False, text=f"{each.text} {lead}") for each in reasons]
    reasons += _cut_off(solved, failures.get("min_pressure", []))
    explained = {(reason.limit, item) for reason in reasons for item in reason.ids}
    for limit, findings in failures.items():
        if rest := [each for each in findings if (limit, each.id) not in explained]:
            reasons.append(_shortfall(solved, [x for x in rest if x.demand_factor == 1] or rest))
    return reasons


def _ids(findings: list[Finding]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(finding.id for finding in findings if finding.id))


def _cut_off(solved: SolvedDesign, failures: list[Finding]) -> list[Reason]:
    """Demand behind a link that shuts, in the first few loads that have any."""
    reasons, junctions = [], solved.network.junctions
    loads = dict.fromkeys(each.load for each in failures if is_starved(each))
    for load in list(loads)[:_MOST_LOADS_TRACED]:
        if load is not None and solved.is_period(load):
            text, ids = causes.first_cut_off(solved)
            reasons += [Reason("min_pressure", False, text, ids)] if text else []
        elif load is not None and (starved := solved.starvation(load)):
            text = (
                f'In load "{solved.case.load_name(load)}", {starved}. Give it a supply that '
                "holds, or remove the demand."
            )
            ids = tuple(junctions[node].id for node in np.flatnonzero(starved.behind))
            reasons.append(Reason("min_pressure", False, text, ids))
    return reasons


def _starts_too_low(solved: SolvedDesign, failures: list[Finding]) -> Reason | None:
    if not failures or (period := solved.case.period) is None:
        return None
    tanks = zip(tanks_of(solved.network).values(), period.reserve, strict=True)
    if not (ids := tuple(tank.id for tank, head in tanks if head > tank.head + _BEYOND_DOUBT)):
        return None
    text = (
        f"No design can keep the reserve of {counted(len(ids), 'tank')} ({some(ids)}), since it is "
        "above the starting level. Lower the `reserve`, or raise that level."
    )
    return Reason("reserve", True, text, ids)


def _out_of_reach(solved: SolvedDesign) -> Reason | None:
    """With nothing to lift water, no head in the network is above the highest source's."""
    case, network, loads = solved.case, solved.case.network, solved.case.loads
    lifting = network.pumps or any(valve.kind in ("pbv", "gpv") for valve in network.valves)
    if lifting or (loads.draw_flow < 0).any():
        return None
    short = np.full(len(network.junctions), -np.inf)
    worst_load = np.zeros(len(short), dtype=int)
    kinds = loads.snapshot.astype(np.int64) * len(case.limits) + case.load_limits
    if case.period:
        kinds[case.period.load] = -1
    for load in np.unique(kinds, return_index=True)[1]:
        snapshot = loads.snapshots[loads.snapshot[load]]
        snapshot = causes.at_start(solved) if solved.is_period(load) else snapshot
        if (snapshot.demand < 0).any():
            continue
        required = network.elevation + case.limits_in(load).min_pressure
        lacking = required - _highest_head(network, snapshot)
        worst_load[lacking > short] = load
        short = np.maximum(short, lacking)
    nodes = [node for node in np.argsort(-short, kind="stable") if short[node] > _BEYOND_DOUBT]
    if not nodes:
        return None
    ids, worst = tuple(network.junctions[node].id for node in nodes), nodes[0]
    lift = quantity(case.units, "length", short[worst])
    when = " at hour 0" * solved.is_period(int(worst_load[worst]))
    text = (
        f"No sizes can give the minimum pressure at {counted(len(ids), 'node')} ({some(ids)}). "
        f'In load "{case.load_name(int(worst_load[worst]))}"{when}, node "{ids[0]}" needs a head '
        f"{lift} above the highest source, and nothing lifts the water. Raise the source by more "
        f"than {lift}, add a pump, or list the node under `exempt`."
    )
    low = solved.verdict.min_pressure
    if _heads_follow_sources(network) and low.value.min() > VACUUM:
        text += f" With these sizes and their losses, it takes {_lift(case, -low.slack.min())}."
    return Reason("min_pressure", True, text, ids)


def _highest_head(network: Network, snapshot: Snapshot) -> Floats:
    # An emitter may draw water in, which makes it a source at its own elevation.
    emitters = [each.elevation for each in network.junctions if each.emitter]
    return np.max([*snapshot.head, *emitters])


def _static_too_high(solved: SolvedDesign, failures: list[Finding]) -> Reason | None:
    if not failures:
        return None
    case, index = solved.case, solved.network.node_index
    certain = solved.evaluator.design_limits.static.certain
    hopeless = [each for each in failures if certain[index[each.id]] > each.bound + _BEYOND_DOUBT]
    if not hopeless:
        return None
    worst, ids = min(hopeless, key=lambda each: each.slack), _ids(hopeless)
    extent = f" at {len(ids):,} nodes ({some(ids)}). It is worst" if len(ids) > 1 else ""
    cure = _pumped_cause(solved, worst) or (
        f"Lower the source's top level by {quantity(case.units, 'length', -worst.slack)}, or add "
        "a break-pressure chamber or a pressure-reducing valve."
    )
    text = f"Static pressure, which no size changes, is too high{extent}{detail(case, worst)}."
    return Reason("max_static_pressure", True, f"{text} {cure}", ids)


def _no_rating(solved: SolvedDesign, failures: list[Finding]) -> Reason | None:
    if not failures:
        return None
    case, static = solved.case, solved.evaluator.design_limits.static
    strongest = np.nanmax(static.rating, axis=1)  # inf where an option lays nothing rated
    best = {pipe: strongest[gene] for gene, d in enumerate(case.decisions) for pipe in d.pipes}
    certain, index = static.in_pipes(static.certain), case.network.link_index
    hopeless = [x for x in failures if certain[index[x.id]] > best[x.id] + _BEYOND_DOUBT]
    if not hopeless:
        return None
    worst, ids = max(hopeless, key=lambda each: each.value), _ids(hopeless)
    text = (
        f"No size on offer has the rating for {counted(len(ids), 'pipe')} ({some(ids)}). Add a "
        f"class rated for {quantity(case.units, 'pressure', worst.value)}, the static pressure "
        f'in pipe "{worst.id}", or add a break-pressure chamber above it.'
    )
    return Reason("rating", True, f"{text} {_pumped_cause(solved, worst)}".strip(), ids)


def _pumped_cause(solved: SolvedDesign, finding: Finding) -> str:
    """For a static pressure at a node or in a pipe."""
    network = solved.case.network
    if finding.limit == "rating":
        nodes = network.ends[network.link_index[finding.id]]
        return pumped_cause(solved, nodes[nodes < len(network.junctions)])
    return pumped_cause(solved, np.array([network.node_index[finding.id]]))


def _shortfall(solved: SolvedDesign, findings: list[Finding]) -> Reason:
    case, worst, ids = solved.case, min(findings, key=lambda each: each.slack), _ids(findings)
    name, item, cure = worst.kind.prose, worst.kind.element, worst.kind.cure
    extent = (
        f"The {name} fails at {counted(len(ids), item)} ({some(ids)}). " if len(ids) > 1 else ""
    )
    if worst.demand_factor != 1:
        cure = causes.KNIFE_EDGE
    elif worst.limit == "chatter":
        links = f"links {some(ids)}" if len(ids) > 1 else f'link "{worst.id}"'
        text = (
            f"The controls or rules on {links} chatter: they undo each other, and have switched "
            f"{worst.value:,.0f} times by hour {hour_text(worst.hour or 0.0)}. Set their levels "
            "further apart."
        )
        return Reason(worst.limit, False, text, ids)
    elif worst.limit == "convergence" and worst.hour is not None:
        text = f"The period cannot go on after hour {hour_text(worst.hour)}: the next step has no"
        return Reason(worst.limit, False, f"{text} solution. {causes.why_it_stops(solved)}")
    elif item == "tank":
        cure = causes.tank_cure(solved, worst)
    elif is_starved(worst):
        cure = "Look for a closed link or a valve that shuts it off, or for pipes far too small."
    elif worst.limit == "min_pressure" and (emptied := causes.empty_then(solved, worst)):
        cure = emptied
    elif worst.limit == "min_pressure" and _heads_follow_sources(case.network):
        lift = _lift(case, -worst.slack)
        cure = (
            f"With these sizes, {lift} more head at every source would cure it. So might larger "
            "or parallel pipes on the steepest gradients."
        )
    elif worst.limit == "max_static_pressure":
        cure = _pumped_cause(solved, worst) or cure
    elif worst.limit == "rating":
        cure = f"{cure} {_pumped_cause(solved, worst)}".strip()
    lead = "It is worst" if extent else f"The {name} fails"
    return Reason(worst.limit, False, f"{extent}{lead}{detail(case, worst)}. {cure}", ids)


def _lift(case: Case, shortfall: float) -> str:
    """Never rounded down."""
    return quantity(case.units, "length", shortfall + case.units.to_si("length", 0.005))


def _heads_follow_sources(network: Network) -> bool:
    """Whether raising every source raises every head by as much."""
    return not (
        network.pressure_driven
        or any(valve.kind in ("prv", "psv") for valve in network.valves)
        or any(junction.emitter for junction in network.junctions)
        or any(pipe.leak_area or pipe.leak_expansion for pipe in network.pipes)
        or any(control.node for control in network.controls)
        or network.operation.rules
    )
