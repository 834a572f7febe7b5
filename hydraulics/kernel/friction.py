"""The head-loss laws, for all lanes at once.

They run in float32, which is good to a few parts in ten million: 0.03 mm in 100 m of loss.
`hydraulics.solver.headloss` turns a pipe into the coefficients used here.
"""

import numpy as np

from hydraulics.common.arrays import Floats
from hydraulics.kernel.structures import Block, Pipes
from hydraulics.simd.compiler import inline
from hydraulics.simd.lanes import (
    TABLE,
    Vector,
    any_lane,
    bits_of,
    from_bits,
    larger,
    narrow,
    smaller,
    where,
)
from hydraulics.simd.spans import Singles, look_up

# ONE_POWER_LAW is the quicker case of POWER_LAW in which all pipes share an exponent.
ONE_POWER_LAW, POWER_LAW, SWAMEE_JAIN, COLEBROOK, HAALAND = range(5)

# Slopes, in m per m³/s, as in EPANET. Below the least, a law continues as a line through zero.
LEAST_SLOPE = 1e-6
CLOSED_SLOPE = 1.0764e9

Terms = tuple[Vector, Vector]

_VISCOUS_AT_4000 = 0.0033
_ROOT_HALF_BITS = 0x3F3504F3
_TURBULENT_BITS, _VAST_BITS = 0x457A0000, (127 + 64) << 23  # Re of 4,000 and 2⁶⁴
_ONE_BITS, _VISCOUS_BITS = 0x3F78A000, 0x79BE4000  # fitted, for `rough_darcy`
_ROUNDER = 12582912.0  # adding 1.5 × 2²³ leaves the nearest integer in a float32's low bits
_LOG10_2 = 0.3010299956639812
_LN_2 = 0.6931471805599453


def tabulate_power(law: int, shape: float) -> Floats:
    """Of the flow in ONE_POWER_LAW, and of Re in a viscous term.

    The tables give 2^(exponent × e) by each octal digit of e, and then a polynomial.
    """
    factor, exponent, least = 1.0, 1.0 + shape, 11
    if law > POWER_LAW:
        factor, exponent, least = (6.9, 0.0, 16) if law == HAALAND else (5.74, 0.1, 16)
    digits = np.arange(float(TABLE))
    points = 1.5 + 0.5 * np.cos(np.pi * (np.arange(7) + 0.5) / 7)  # Chebyshev's
    terms = np.linalg.solve(np.vander(points, increasing=True), points**exponent)
    eights = (digits - least) % TABLE + least  # in the float's own exponent: from 2⁻³⁹, or from 2
    by_eights = factor * 2.0 ** (exponent * (8 * eights - 127))
    return np.concatenate([2.0 ** (exponent * digits), by_eights, terms])


@inline
def raise_to(value: Vector, table: Singles) -> Vector:
    """A fixed power of a value, which is held between 2⁻³⁹ and 2²⁴. Relative error 3e-7."""
    return _raise_bits(smaller(larger(bits_of(value), (127 - 39) << 23), (127 + 24) << 23), table)


@inline
def _raise_bits(bits: Vector, table: Singles) -> Vector:
    scale = look_up(table, 0, bits >> 23) * look_up(table, 8, bits >> 26)
    x = from_bits((bits & 0x007FFFFF) | 0x3F800000)
    tail = table[19] + x * (table[20] + x * (table[21] + x * table[22]))
    return scale * (table[16] + x * (table[17] + x * (table[18] + x * tail)))


@inline
def power_law(resistance: Vector, power: Vector, exponent: Vector) -> tuple[Vector, Vector]:
    """Head loss over flow, and the gradient of head loss, given the power of the flow."""
    is_closed = bits_of(resistance) < 0
    slope = resistance * where(is_closed, -1.0, power)
    return slope, slope * where(is_closed, 1.0, exponent)


@inline
def rough_root(value: Vector) -> Vector:
    """The square root within 4%, by halving the exponent."""
    return from_bits((bits_of(value) >> 1) + 0x1FBB4F2E)


@inline
def log2(value: Vector) -> Vector:
    """The exponent from the bits, and a minimax polynomial on the mantissa. Error 3e-7."""
    bits = bits_of(value)
    exponent = (bits - _ROOT_HALF_BITS) >> 23
    x = from_bits(bits - (exponent << 23)) - 1.0
    tail = -0.358961855 + x * (0.297262616 + x * (-0.272697891 + x * 0.170634351))
    return narrow(exponent) + x * (1.44269973 + x * (-0.721375871 + x * (0.480465032 + x * tail)))


@inline
def exp2(value: Vector) -> Vector:
    """For values within ±126. Relative error 1e-7."""
    rounded = value + _ROUNDER
    x = value - (rounded - _ROUNDER)
    tail = 0.0555073374 + x * (0.00967151266 + x * 0.00132647269)
    fraction = 1.0 + x * (0.693146978 + x * (0.240222421 + x * tail))
    return from_bits(bits_of(fraction) + (bits_of(rounded) << 23))


@inline
def viscous_term(reynolds: Vector, table: Singles) -> Vector:
    """All three turbulent laws give Darcy's f by 1/√f = -c log(rough + viscous)."""
    bits = smaller(larger(bits_of(reynolds), _TURBULENT_BITS), _VAST_BITS)
    return _raise_bits(bits, table) / from_bits(bits)  # a polynomial fits Re^-0.9 itself badly


@inline
def inverse_root_of(law: int, roughness: Vector, viscous: Vector) -> Vector:
    return (-1.8 if law == HAALAND else -2.0) * _LOG10_2 * log2(roughness + viscous)


@inline
def _turbulent(law: int, reynolds: Vector, roughness: Vector, terms: Terms) -> Terms:
    """Darcy's f, and d ln f / d ln Re."""
    viscous, inverse_root = terms
    scale = 2.0 * _LOG10_2
    if law == COLEBROOK:
        for _ in range(2):  # Newton, from Swamee and Jain's answer
            viscous = 2.51 * inverse_root / reynolds
            lean = (scale / _LN_2) * viscous / ((roughness + viscous) * inverse_root)
            inverse_root -= (inverse_root + scale * log2(roughness + viscous)) / (1.0 + lean)
        return 1.0 / (inverse_root * inverse_root), -2.0 * lean / (1.0 + lean)
    shared = 1.0 / ((roughness + viscous) * inverse_root)
    root_f = shared * (roughness + viscous)
    # Haaland's smaller c and greater power of Re have the same product as Swamee and Jain's.
    return root_f * root_f, (-1.8 * scale / _LN_2) * viscous * shared


@inline
def turbulent_factor(law: int, reynolds: Vector, roughness: Vector, terms: Terms) -> Terms:
    """Darcy's f, and df / d ln Re, given the viscous term and 1/√f."""
    factor, trend = _turbulent(law, larger(reynolds, 4000.0), roughness, terms)
    return factor, factor * trend


@inline
def darcy(resistance: Vector, flow: Vector, per_flow: Vector, turbulent: Terms) -> Terms:
    """Head loss over flow, and the gradient of head loss, at a flow that is not negative."""
    (factor, change), reynolds = turbulent, flow * per_flow
    if any_lane(reynolds < 4000.0):
        # A cubic meets the laminar law at Re 2,000 and the turbulent one at 4,000, in slope too.
        t = larger(smaller(reynolds * (1 / 2000) - 1.0, 1.0), 0.0)
        square = 3.0 * factor - 0.5 * change - 0.032
        cube = 0.5 * change - 2.0 * factor + 0.032
        factor = 0.032 + t * (-0.032 + t * (square + t * cube))
        change = (t + 1.0) * (-0.032 + t * (2.0 * square + t * 3.0 * cube))
        flow = larger(flow, 2000.0 / per_flow)  # below that, f Q stays as it is
    flow *= resistance
    return floored(resistance, factor * flow, (2.0 * factor + change) * flow)


@inline
def _rough_inverse_root(terms: Vector) -> Vector:
    return narrow(_ONE_BITS - bits_of(terms)) * (2.0 * _LOG10_2 / (1 << 23))


@inline
def rough_darcy(resistance: Vector, flow: Vector, roughness: Vector, per_flow: Vector) -> Terms:
    """The same within 2% in turbulent flow, from logarithms that are read off the bits."""
    bits = bits_of(larger(flow * per_flow, 4000.0))
    viscous = from_bits(_VISCOUS_BITS - bits + (bits >> 4) + (bits >> 5) + (bits >> 7))  # Re^-0.9
    inverse_root = _rough_inverse_root(roughness + viscous)
    turbulent, laminar = flow / (inverse_root * inverse_root), 64.0 / per_flow
    slope, gradient = larger(turbulent, laminar), larger(1.9 * turbulent, laminar)
    return floored(resistance, resistance * slope, resistance * gradient)


@inline
def any_power(resistance: Vector, flow: Vector, shape: Vector) -> Terms:
    """The same under a power law in which each pipe has its own exponent."""
    slope = resistance * flow * exp2(shape * log2(flow))
    return floored(resistance, slope, (2.0 + shape) * slope)


@inline
def friction(
    pipes: Pipes, flow: Vector, resistance: Vector, shape: Vector, per_flow: Vector
) -> Terms:
    """The same under any law."""
    if pipes.law <= POWER_LAW:
        return any_power(resistance, flow, shape)
    viscous = viscous_term(flow * per_flow, pipes.power)
    terms = viscous, inverse_root_of(pipes.law, shape, viscous)
    return darcy(
        resistance, flow, per_flow, turbulent_factor(pipes.law, flow * per_flow, shape, terms)
    )


@inline
def square_law(block: Block, edge: int) -> Vector:
    """Roughly the loss per flow² in an edge's open pipes."""
    graph, pipes = block.system.graph, block.system.pipes
    is_darcy, has_minor, resistance = pipes.law > POWER_LAW, pipes.has_minor, narrow(0.0)
    for step in range(graph.edge_start[edge], graph.edge_start[edge + 1]):
        own = larger(block.resistance[step], 0.0)
        if is_darcy:  # f at Re 4,000, since the law bends most on its way up to there
            inverse_root = _rough_inverse_root(block.shape[step] + _VISCOUS_AT_4000)
            own /= inverse_root * inverse_root
        resistance += own
        if has_minor:
            resistance += block.minor[step]
    return resistance


@inline
def floored(resistance: Vector, slope: Vector, gradient: Vector) -> tuple[Vector, Vector]:
    """A closed pipe has the resistance -CLOSED_SLOPE, which lifts the floor under its slope."""
    # As integers, which sort alike, and leave the multipliers free.
    floor = larger(bits_of(-resistance), bits_of(narrow(LEAST_SLOPE)))
    return from_bits(larger(floor, bits_of(slope))), from_bits(larger(floor, bits_of(gradient)))
