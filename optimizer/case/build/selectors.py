"""From ids and selectors to the junctions, pipes or links that they name."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import translate
from typing import Any, Literal

import numpy as np

from hydraulics.common.arrays import Bools
from hydraulics.common.errors import some
from hydraulics.model.network import Network
from optimizer.case.build.topology import dead_ends, link_lengths
from optimizer.case.schema.selector_keys import BoreRangeKeys, SelectorKeys
from optimizer.case.text.reading import Reading
from optimizer.case.text.tree import Place, Text, shorten
from optimizer.problem.decisions import SAME_BORE

Element = Literal["junction", "node", "pipe", "link"]


def select(
    selection: Sequence[Text | SelectorKeys],
    element: Element,
    network: Network,
    reading: Reading,
    among: Mapping[str, int] | None = None,
    what: str = "",
) -> list[int]:
    """The index of each element named: the ids in their order, then what the selectors match.

    `among` gives the ids that are allowed here, each with the index to return, and `what` says
    what they are. Faults are left in `reading`, and so is a record of each selector's matches.
    """
    if not selection:
        return []
    finder = _Finder(network, element, reading)
    among, what = finder.index if among is None else among, what or f"a {element}"
    found = reading.find_all((each for each in selection if isinstance(each, Text)), among, what)
    for selector in (each for each in selection if isinstance(each, SelectorKeys)):
        try:
            matched = [finder.ids[at] for at in np.flatnonzero(finder.matching(selector))]
        except _NoMatchError as error:
            if error.message:
                reading.error(error.place, error.message)
            continue
        if not (allowed := [name for name in matched if name in among]):
            message = f"{selector.place.label} matches {some(matched)}, but none is {what}."
            reading.error(selector.place, message)
        reading.matches[selector.place, element] = tuple(allowed)
        found += [among[name] for name in allowed]
    return list(dict.fromkeys(found))


class _NoMatchError(Exception):
    """With no message, the fault has been reported already."""

    def __init__(self, place: Place, message: str = "") -> None:
        self.place, self.message = place, message


class _Finder:
    """Each test gives a mask over the network's elements of one kind."""

    def __init__(self, network: Network, element: Element, reading: Reading) -> None:
        self.network, self.element, self.reading = network, element, reading
        self.members: Sequence[Any] = getattr(network, f"{element}s")
        self.ids: list[str] = [member.id for member in self.members]
        self.is_link = element in ("pipe", "link")

    @property
    def index(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.ids)}

    def matching(self, keys: SelectorKeys) -> Bools:
        label, tests = keys.place.label, dict(self._tests(keys))
        if not tests:
            known = ", ".join(keys.known_keys())
            is_reported = any(error.line == keys.place.line for error in self.reading.errors)
            message = f"{label} is an empty selector. Give it some of {known}."
            raise _NoMatchError(keys.place, "" if is_reported else message)
        mask: Bools = np.logical_and.reduce(list(tests.values()))
        if not mask.any():
            counts = ", ".join(f"`{name}` matches {each.sum():,}" for name, each in tests.items())
            advice = f"All its keys must hold at once. Alone, {counts}."
            advice = advice if len(tests) > 1 else "Widen it, or remove it."
            raise _NoMatchError(keys.place, f"{label} matches no {self.element}. {advice}")
        return mask

    def _tests(self, keys: SelectorKeys) -> Iterator[tuple[str, Bools]]:
        if "" in (keys.tag, keys.match, keys.area):
            raise _NoMatchError(keys.place)
        if keys.tag is not None:
            yield "tag", self._tagged(keys.tag)
        if keys.match is not None:
            yield "match", self._spelled(keys.match)
        if keys.near is not None or keys.within is not None:
            yield "near", self._near(keys)
        if keys.area is not None:
            yield "area", self._inside(keys.area, keys.place)
        if keys.diameter is not None:
            yield "diameter", self._sized(keys.diameter)
        if keys.dead_end is not None:
            self._require_graph(keys.place)
            nodes, links = dead_ends(self.network)
            yield "dead_end", (links if self.is_link else nodes)[: len(self.ids)] == keys.dead_end
        if keys.has_demand is not None:
            yield "has_demand", self._drawing(keys.has_demand, keys.place)
        if keys.but is not None:
            yield "not", ~self._union(keys.but)

    def _union(self, selection: Sequence[Text | SelectorKeys]) -> Bools:
        mask = np.zeros(len(self.ids), dtype=bool)
        names = [each for each in selection if isinstance(each, Text)]
        mask[self.reading.find_all(names, self.index, f"a {self.element}")] = True
        for each in selection:
            if isinstance(each, SelectorKeys):
                mask |= self.matching(each)
        return mask

    def _tagged(self, tag: Text) -> Bools:
        tags = {member.tag for member in self.members} - {""}
        if tag not in tags:
            message = f'{tag.place.label} names "{shorten(tag)}", which is not the tag of any'
            others = f" The tags are {some(sorted(tags))}." if tags else " None has a tag."
            hint = self.reading.suggest(tag, tags) or others
            raise _NoMatchError(tag.place, f"{message} {self.element}.{hint}")
        return np.array([member.tag == tag for member in self.members])

    def _spelled(self, wildcard: Text) -> Bools:
        pattern = re.compile(translate(wildcard.replace("[", "[[]")))  # ids may hold brackets
        mask = np.array([pattern.match(name) is not None for name in self.ids], dtype=bool)
        if not mask.any():
            message = f'{wildcard.place.label}, "{shorten(wildcard)}", matches no {self.element}.'
            advice = f"It must fit a whole id, in the same letter case, such as {some(self.ids)}."
            raise _NoMatchError(wildcard.place, f"{message} {advice}")
        return mask

    def _near(self, keys: SelectorKeys) -> Bools:
        from scipy.sparse.csgraph import dijkstra

        if not keys.near or keys.within is None:
            message = f"{keys.place.label} needs both `near` and `within`,"
            raise _NoMatchError(keys.place, f"{message} as in {{near: [J-12], within: 800 m}}.")
        self._require_graph(keys.place)
        origins = [node for each in keys.near for node in self._origins(each)]
        if math.isnan(keys.within):
            raise _NoMatchError(keys.place)
        reach = keys.within * (1 + 1e-9) + 1e-9  # a sum of lengths may round up past it
        graph = link_lengths(self.network)
        is_near = np.isfinite(dijkstra(graph, indices=origins, limit=reach, min_only=True))
        mask: Bools = is_near[self.network.ends].any(axis=1) if self.is_link else is_near
        return mask[: len(self.ids)]

    def _origins(self, named: Text | SelectorKeys) -> list[int]:
        """The nodes that it names, or else both ends of the links."""
        network, reading = self.network, self.reading
        if isinstance(named, Text):
            if named in network.link_index and named not in network.node_index:
                return list(network.ends[network.link_index[named]])
            if (node := reading.find(named, network.node_index, "a node or a link")) is None:
                raise _NoMatchError(named.place)
            return [node]
        try:
            return list(np.flatnonzero(_Finder(network, "node", reading).matching(named)))
        except _NoMatchError as no_node:
            try:
                links = _Finder(network, "link", reading).matching(named)
            except _NoMatchError as no_link:
                raise (no_link if named.diameter else no_node) from None
        return list(map(int, network.ends[links].flat))

    def _inside(self, area: Text | list[tuple[float, float]], place: Place) -> Bools:
        from optimizer.case.build.outlines import nodes_inside

        self._require_graph(place)
        if (inside := nodes_inside(area, place, self.network, self.reading)) is None:
            raise _NoMatchError(place)
        mask = np.asarray(inside[self.network.ends].all(axis=1) if self.is_link else inside)
        return mask[: len(self.ids)]

    def _sized(self, keys: BoreRangeKeys) -> Bools:
        label, least, most = keys.place.label, keys.min or 0.0, keys.max or math.inf
        if not self.is_link:
            message = f"{label} selects pipes, and junctions are wanted here. For the pipes' ends,"
            advice = "write {near: {diameter: ...}, within: 0}."
            raise _NoMatchError(keys.place, f"{message} {advice}")
        if math.isnan(least + most):
            raise _NoMatchError(keys.place)
        if keys.min is None and keys.max is None:
            raise _NoMatchError(keys.place, f"{label} needs `min`, `max` or both.")
        bores = np.full(len(self.ids), np.nan)
        bores[: len(self.network.pipes)] = [pipe.bore for pipe in self.network.pipes]
        mask = (bores >= least - SAME_BORE) & (bores <= most + SAME_BORE)
        if not mask.any() and np.isfinite(bores).any():
            units = self.reading.units
            low, high = units.from_si("diameter", np.array([np.nanmin(bores), np.nanmax(bores)]))
            span = f"The present bores run from {low:g} to {high:g} {units.diameter}."
            raise _NoMatchError(keys.place, f"{label} matches no pipe. {span}")
        return mask

    def _drawing(self, wanted: bool, place: Place) -> Bools:
        if self.is_link:
            message = f"{place.label}.has_demand selects junctions, and pipes are wanted here. For"
            advice = "the pipes at them, write {near: {has_demand: true}, within: 0}."
            raise _NoMatchError(place, f"{message} {advice}")
        mask = np.zeros(len(self.ids), dtype=bool)
        mask[: len(self.network.junctions)] = [
            (node.id in self.reading.drawn_in_loads or node.has_demand) == wanted
            for node in self.network.junctions
        ]
        return mask

    def _require_graph(self, place: Place) -> None:
        """The network's own checks report a link with no end, or a pipe with no length."""
        network = self.network
        if not network.has_all_ends or any(math.isnan(pipe.length) for pipe in network.pipes):
            raise _NoMatchError(place)
