"""Roughness at the horizon: ε(t) = ε₀ + a t, for what is in the ground and what is to be laid."""

import math
from dataclasses import replace

from hydraulics.model.network import HEIGHT_LAWS, Law, Network
from optimizer.case.schema.keys import CaseKeys
from optimizer.case.text.reading import Reading
from optimizer.problem.decisions import Option, PipeDecision, Size

_MOST = 0.02  # m, over the whole horizon


def roughness_growth(keys: CaseKeys, law: Law, reading: Reading) -> float:
    if not keys.ageing or math.isnan(growth := keys.ageing.rate * keys.horizon):
        return 0.0
    if law not in HEIGHT_LAWS:
        message = f"`ageing` adds to a roughness height, which {law} does not have."
        reading.error(keys.ageing.place, f"{message} Remove it, and give the aged coefficients.")
        return 0.0
    if growth > _MOST:
        message = f"`ageing` adds {growth * 1000:g} mm in {keys.horizon:g} years."
        reading.warn(keys.ageing.place, f"{message} Its `rate` is for one year.")
    return growth


def aged_size(size: Size, growth: float) -> Size:
    return size if size.roughness is None else replace(size, roughness=size.roughness + growth)


def aged(
    network: Network, decisions: tuple[PipeDecision, ...], growth: float
) -> tuple[Network, tuple[PipeDecision, ...]]:
    if not growth:
        return network, decisions

    def older(option: Option) -> Option:
        lined = None if option.roughness is None else option.roughness + growth
        return replace(option, size=option.size and aged_size(option.size, growth), roughness=lined)

    pipes = tuple(replace(pipe, roughness=pipe.roughness + growth) for pipe in network.pipes)
    menus = {id(decision.options): decision.options for decision in decisions}
    menus = {identity: tuple(map(older, options)) for identity, options in menus.items()}
    return replace(network, pipes=pipes), tuple(
        replace(decision, options=menus[id(decision.options)]) for decision in decisions
    )
