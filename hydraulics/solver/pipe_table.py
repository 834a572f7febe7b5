"""Everything that each pipe may be, as the coefficients that the kernel reads."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.common.arrays import Floats, Ints
from hydraulics.kernel.friction import CLOSED_SLOPE, ONE_POWER_LAW, POWER_LAW, tabulate_power
from hydraulics.kernel.structures import Pipes
from hydraulics.model.network import Network
from hydraulics.simd.lanes import WIDTH
from hydraulics.solver.headloss import Formula, minor_resistance


class Variant(NamedTuple):
    """One thing that a pipe may be."""

    bore: float
    roughness: float
    is_open: bool = True


class PipeVariants(NamedTuple):
    """A pipe whose variant is picked by one gene of a design."""

    gene: int
    variants: Sequence[Variant]


class VariantColumns(NamedTuple):
    """Every pipe's in turn, in the kernel's order of pipes."""

    genes: list[int]  # [pipe]
    counts: Ints  # [pipe]
    length: Floats
    bore: Floats
    roughness: Floats
    minor_loss: Floats
    is_open: Floats


def list_variants(
    network: Network, order: Ints, choices: Mapping[int, PipeVariants]
) -> VariantColumns:
    pipes = [network.pipes[pipe] for pipe in order.tolist()]
    chosen = [
        choices.get(index) or PipeVariants(-1, [Variant(pipe.bore, pipe.roughness)])
        for index, pipe in zip(order.tolist(), pipes, strict=True)
    ]
    counts = np.array([len(choice.variants) for choice in chosen], dtype=int)
    variants = [value for choice in chosen for variant in choice.variants for value in variant]
    bore, roughness, is_open = np.array(variants, dtype=float).reshape(-1, 3).T
    length = np.repeat([pipe.length for pipe in pipes], counts)
    minor_loss = np.repeat([pipe.minor_loss for pipe in pipes], counts)
    genes = [choice.gene for choice in chosen]
    return VariantColumns(genes, counts, length, bore, roughness, minor_loss, is_open)


def tabulate_pipes(network: Network, variants: VariantColumns) -> Pipes:
    genes, counts, length, bore, roughness, minor_loss, is_open = variants
    formula = Formula(network.headloss, network.friction, network.viscosity)
    resistance, shape, reynolds = formula.coefficients(length, bore, roughness)
    rounding = network.flow_rounding
    resistance *= rounding ** (2 if network.headloss == "darcy-weisbach" else 2 + shape)
    has_one_power = formula.code == POWER_LAW and len(np.unique(shape)) == 1
    tables = {
        "resistance": np.where(is_open, np.minimum(resistance, 1e30), -CLOSED_SLOPE),
        "shape": shape * is_open,
        "reynolds": reynolds * rounding,
        "minor": minor_resistance(minor_loss * rounding**2, bore) * is_open,
        "speed": is_open * 4 / (np.pi * bore**2),
    }
    return Pipes(
        law=ONE_POWER_LAW if has_one_power else formula.code,
        power=tabulate_power(formula.code, shape[0] if has_one_power else 0.0),
        has_minor=minor_loss.any(),
        gene=genes,
        first=np.concatenate([[0], np.cumsum(counts)]),
        # The kernel reads a whole vector from wherever a step's variants begin.
        **{name: np.pad(table, (0, WIDTH)) for name, table in tables.items()},
    )
