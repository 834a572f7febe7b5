"""The one set of defaults that serves every case. Benchmarks vary it to weigh each part."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    population: int = 16
    brood: int = 16  # children in a generation, and so the most cores that a search can use
    niche: float = 0.02  # the share of decisions in which two survivors must differ
    # How often each way of making a child is chosen.
    seed: float = 0.05
    cross: float = 0.4
    mutate: float = 0.4
    reheat: float = 0.15
    polish: float = 0.0
    P: dict = None


TUNING = Tuning()
P = dict(seed_rounds=300, seed_heat=0.3, tree=0.7, noise=0.3, lo=0.03, hi=0.6, reg=30, lr=25, nl=5, gr=100, glo=0.02, ghi=0.3, xr=40, xh=0.05, kick=0.3, lg=4, gg=9, far=0.1, two=.7,h2=.05,div=6,pk=12,pn=100)
LOG = {}
