"""The section that says what was assumed, and what is needed to repeat the run."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.units import Kind
from optimizer.case.model import Case
from optimizer.report.parts import Pairs, Section
from optimizer.results.base import versions
from optimizer.results.wording import counted, number

_FRICTION = {"epanet": "EPANET's", "colebrook": "Colebrook's", "haaland": "Haaland's"}


def inputs_section(case: Case, files: Iterable[Path]) -> Section:
    network = case.network
    parts = {
        "junction": network.junctions,
        "source": network.sources,
        "pipe": network.pipes,
        "pump": network.pumps,
        "valve": network.valves,
    }
    law = network.headloss.title().replace("Generalized-", "Generalized ")
    if network.headloss == "darcy-weisbach":
        law += f", with {_FRICTION[network.friction]} friction factor"
    pairs = {
        "Input files": ", ".join(path.name for path in files),
        "Hash of the case": case.digest,
        "Network": ", ".join(counted(len(items), name) for name, items in parts.items() if items),
        "Head loss": law,
        "Loads": _loads(case),
        **_limits(case),
        "Assumptions": "Each load is a steady state, with tanks held at their level. Sizes are "
        "bores. Cost counts only what the design changes, at the catalogue's prices.",
        "Versions": versions_text(),
    }
    return Section("Inputs", [Pairs({label: text for label, text in pairs.items() if text})])


def versions_text() -> str:
    return ", ".join(f"{name} {version}" for name, version in versions().items())


def _loads(case: Case) -> str:
    loads, named = case.loads, len(case.load_names)
    burning = (loads.draw_node[named:] >= 0).any(axis=1)
    texts = list(case.load_names)
    if burning.any():
        drawn = loads.draw_node[named:] >= 0
        hydrants = counted(len(np.unique(loads.draw_node[named:][drawn])), "hydrant")
        flow = _range(case, "flow", loads.draw_flow[named:][drawn])
        at_once = f"{drawn.sum(axis=1).max()} at a time"
        texts.append(f"{counted(int(burning.sum()), 'fire')} ({hydrants} of {flow}, {at_once})")
    if not burning.all():
        texts.append(counted(int((~burning).sum()), "outage"))
    return "; ".join(texts)


def _limits(case: Case) -> dict[str, str]:
    def by_load(name: str, kind: Kind) -> str:
        texts: dict[str, int] = {}
        for load in np.sort(np.unique(case.load_limits, return_index=True)[1]):
            texts.setdefault(
                _range(case, kind, getattr(case.limits[case.load_limits[load]], name)), load
            )
        if len(texts) == 1:
            return next(iter(texts))
        return "; ".join(
            f'{text or "none"} in loads like "{case.load_name(x)}"' for text, x in texts.items()
        )

    return {
        "Minimum pressure": by_load("min_pressure", "pressure"),
        "Maximum pressure": by_load("max_pressure", "pressure"),
        "Maximum static pressure": _range(case, "pressure", case.max_static_pressure),
        "Maximum velocity": by_load("max_velocity", "velocity"),
        "Maximum gradient": by_load("max_gradient", "gradient"),
        "Taper": "no pipe wider than the widest that feeds it" if case.taper else "",
        "Distinct sizes": f"at most {case.max_sizes}" if case.max_sizes else "",
    }


def _range(case: Case, kind: Kind, values: Floats) -> str:
    given = case.units.from_si(kind, values[np.isfinite(values)])
    if not len(given):
        return ""
    ends = dict.fromkeys(number(end).removesuffix(".00") for end in (given.min(), given.max()))
    return f"{' to '.join(ends)} {case.units.label(kind)}"
