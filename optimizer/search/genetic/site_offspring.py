"""Offspring for a case in which each site has a cost. Moves of one pipe cannot empty a site."""

from functools import cached_property

import numpy as np

from hydraulics.common.arrays import Ints
from optimizer.search.genetic.operators import Offspring
from optimizer.search.local.local_search import Anneal, Found

_SITES_TRIED = 5  # by one child
_LARGEST_REGION = 400


class SiteOffspring(Offspring):
    def mutate(self, parent: Found) -> None:
        """Give up a site or a part of one, and mend the loads that then fail in some other way."""
        has_choice = parent.violation == 0 and len(self._optional_works(parent.design))
        if not has_choice or self.rng.random() < 0.25:
            return super().mutate(parent)
        self._begin(parent)
        for _ in range(_SITES_TRIED):
            best = self.found
            if not (self._can_go_on() and len(works := self._optional_works(best.design))):
                break
            cleared, design = self._pick(works), best.design.copy()
            design[cleared] = self._idle[cleared]
            self.found = Found(design)
            self._known_margins = None  # other loads are urgent now
            region = self._mending(cleared)
            self._anneal([Anneal(region, temperature=self._between(0.03, 0.3), rounds=14)])
            if self.found[1:] >= best[1:]:
                self.found = best

    @cached_property
    def _idle(self) -> Ints:
        """[decision] The option `keep`, or else `omit`, or else -1."""
        is_work = self.context.evaluator.sites.is_work
        return np.where(is_work.any(axis=1), is_work.argmax(axis=1), 0) - 1

    def _optional_works(self, design: Ints) -> Ints:
        return np.flatnonzero((self._idle >= 0) & (design > self._idle))

    def _pick(self, works: Ints) -> Ints:
        """A site, the works in one neighbourhood, or one work."""
        regions, one, luck = self.context.regions, self.rng.choice(works), self.rng.random()
        if luck < 0.5:
            return next(x for x in self.context.evaluator.sites.group(works) if one in x)
        if luck < 0.8:
            near = regions.around(regions.node_of[one], int(self._between(6, 40)))[0]
            return np.union1d(np.intersect1d(works, near), [one])
        return np.array([one])

    def _mending(self, cleared: Ints) -> Ints:
        """The decisions around those that were cleared, and on the way there in the worst load."""
        regions, rng = self.context.regions, self.rng
        worst = 1 + int(self._margins().argmin()) if len(self.loads) > 1 else 0
        flow = self._flows(self.loads[[worst]])
        feeders = regions.feeders(flow * rng.lognormal(0, 0.5, len(flow)))
        size = int(self._between(10, 50))
        nodes = regions.node_of[rng.permutation(cleared)[:3]].tolist()
        parts = [regions.with_supply(node, size, feeders) for node in nodes]
        region = np.union1d(rng.permutation(np.concatenate(parts))[:_LARGEST_REGION], cleared)
        # One of them mostly stays out, or the same works would come back.
        is_barred = (region == rng.choice(cleared)) & (rng.random() < 0.7) & (len(region) > 1)
        return np.asarray(region[~is_barred])
