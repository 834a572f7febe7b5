"""Which works form which site. A site is a connected stretch of pipes that are laid or relined."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from optimizer.design.analysis.solved import Choice, SolvedDesign
from optimizer.problem.case import Case
from optimizer.problem.stretches import site_numbers


@dataclass(frozen=True)
class Site:
    number: int  # from 1
    choices: tuple[Choice, ...]  # in the network's order
    site_cost: float  # the fixed charge

    @property
    def pipes(self) -> list[str]:
        return list(dict.fromkeys(choice.pipe.id for choice in self.choices))

    @property
    def length(self) -> float:
        return sum({choice.pipe.id: choice.pipe.length for choice in self.choices}.values())

    @property
    def pipe_cost(self) -> float:
        return sum(choice.cost for choice in self.choices)

    @property
    def cost(self) -> float:
        return self.pipe_cost + self.site_cost


def sites_of(solved: SolvedDesign) -> list[Site]:
    """The design's sites, the dearest first."""
    return into_sites(solved.case, solved.choices)


def into_sites(case: Case, choices: Iterable[Choice], first_number: int = 1) -> list[Site]:
    works = [choice for choice in choices if choice.option.is_work]
    pipes = [case.network.link_index[choice.pipe.id] for choice in works]
    groups: dict[int, list[Choice]] = defaultdict(list)
    for number, choice in zip(site_numbers(case.network, pipes).tolist(), works, strict=True):
        groups[number].append(choice)
    dearest_first = sorted(groups.values(), key=lambda group: -sum(each.cost for each in group))
    return [
        Site(number, tuple(group), case.site_cost)
        for number, group in enumerate(dearest_first, first_number)
    ]


def is_worth_listing(case: Case, sites: list[Site]) -> bool:
    """A network that is laid anew from end to end is one site, which tells nobody anything."""
    worked = sum(len(site.pipes) for site in sites)
    return bool(sites) and (case.site_cost > 0 or worked < len(case.network.pipes))
