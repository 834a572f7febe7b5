"""Break-pressure chambers in a network, with the limits that make the pipes above deliver."""

import math
from dataclasses import replace

from hydraulics.common.errors import some
from hydraulics.model.chambers import links_at, supplying_links, with_chamber
from hydraulics.model.network import Network
from optimizer.case.build.draft import Draft
from optimizer.case.build.selectors import select
from optimizer.case.schema.keys import CaseKeys
from optimizer.case.schema.works_keys import ChamberKeys
from optimizer.case.text.reading import Reading


def add_chambers(draft: Draft, keys: CaseKeys, reading: Reading) -> Draft:
    if not keys.chambers or not draft.network.has_all_ends:
        return draft
    network, fixed = draft.network, dict(draft.fixed)
    junctions = {node.id: position for position, node in enumerate(network.junctions)}
    for node, chamber in reading.find_rows(keys.chambers, junctions, "a junction"):
        outlet = network.junctions[node]
        level = outlet.elevation if chamber.level is None else chamber.level
        inlets = _inlets(draft.network, node, chamber, reading)
        if level < outlet.elevation:
            message = f'the `level` of chamber "{outlet.id}" is below the junction\'s elevation.'
            reading.error(chamber.place, f"{message} Give a level above the datum, not a depth.")
        elif inlets and math.isfinite(level + chamber.inlet_pressure):
            network = with_chamber(network, node, level, inlets)
            fixed[outlet.id] = -math.inf  # a free surface
            fixed[network.junctions[-1].id] = level - outlet.elevation + chamber.inlet_pressure
    return replace(draft, network=network, fixed=fixed)


def _inlets(network: Network, node: int, chamber: ChamberKeys, reading: Reading) -> list[int]:
    name, links = network.junctions[node].id, links_at(network, node)
    supplying = supplying_links(network, node)
    index = {network.links[link].id: link for link in links}
    inlets = select(chamber.inlets, "link", network, reading, index, f'a link at "{name}"')
    if not chamber.inlets:
        inlets = supplying
        if len(supplying) == len(links) > 1:
            message = f'water can reach chamber "{name}" by all its links, {some(index)}.'
            reading.error(chamber.place, f"{message} Say which fill it, with `inlets`.")
            return []
    if inlets and set(supplying) - set(inlets):
        message = f'the pipes below chamber "{name}" have another way to a source. The chamber'
        advice = "is taken to let no water back: give its outlet a check valve, or it may overflow."
        reading.warn(chamber.place, f"{message} {advice}")
    return inlets
