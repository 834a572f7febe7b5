"""A catalogue's sizes, and those that a nominal size or a name calls for."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from hydraulics.common.errors import some
from hydraulics.model.network import Law
from optimizer.case.build.warnings.plausibility import check_size
from optimizer.case.catalogues.standards import standard_named, standards
from optimizer.case.schema.catalogue_keys import CatalogueKeys, SizeKeys
from optimizer.case.text import caps
from optimizer.case.text.nominal import Nominal, nominal_in, nominal_name, read_nominal
from optimizer.case.text.quantities import NUMBER, quantity, roughness
from optimizer.case.text.reading import Reading
from optimizer.case.text.tree import Place, Text, describe
from optimizer.problem.decisions import SAME_BORE, Size

_NOMINAL_TO_BORE = (0.5, 2.0)  # outside this, one of the two is in another unit

_Row = tuple[Size, Place]


def read_catalogue(
    name: Text, given: list[SizeKeys] | CatalogueKeys, law: Law, reading: Reading
) -> list[Size]:
    """By bore, and then by price."""
    keys = given if isinstance(given, CatalogueKeys) else CatalogueKeys.model_construct(sizes=given)
    label = f"catalogues.{name}"
    is_unread = not reading.incomplete.isdisjoint((label, f"{label}.sizes", f"{label}.prices"))
    if len(keys.sizes) > caps.CATALOGUE_SIZES:
        reading.error(name.place, f'catalogue "{name}" has over {caps.CATALOGUE_SIZES:,} sizes.')
        return []
    if keys.standard is not None and keys.sizes:
        reading.error(name.place, f'catalogue "{name}" has a `standard` and `sizes`. Keep one.')
    if is_unread:
        return []
    if keys.standard is not None:
        listed = _of_standard(keys.standard, keys, law, reading)
    else:
        if keys.prices:
            message = f'catalogue "{name}" has `prices`, so it needs a `standard`:'
            reading.error(name.place, f"{message} one of {', '.join(standards())}.")
        elif not keys.sizes:
            message = f'catalogue "{name}" has no sizes.'
            reading.error(name.place, f"{message} List them, or name a table.")
        listed = [(_size(row, law, reading), row.place) for row in keys.sizes]
    rough = roughness(keys.roughness, law, reading)

    def completed(size: Size, place: Place) -> Size:
        if rough is not None and (keys.standard or size.roughness is None):
            size = replace(size, roughness=rough)
        if keys.rating is not None and (keys.standard or size.rating is None):
            size = replace(size, rating=keys.rating if keys.rating < math.inf else None)
        table = Path(place.file).name if place.file != str(reading.path) else ""
        source, made_up = keys.price_source or table, keys.made_up_prices
        return replace(size, catalogue=str(name), price_source=source, made_up_price=made_up)

    listed = [
        (completed(*row), row[1]) for row in listed if not math.isnan(row[0].bore + row[0].cost)
    ]
    return _checked(_named(listed, reading), law, reading)


def _of_standard(name: Text, keys: CatalogueKeys, law: Law, reading: Reading) -> list[_Row]:
    """Its sizes that have a price."""
    if not (standard := standard_named(name)):
        reading.find(name, dict.fromkeys(standards(), 0), f"one of {', '.join(standards())}")
        return []
    sizes, prices = standard.sizes(law), keys.prices
    rows = prices.items() if isinstance(prices, dict) else [(x.nominal, x.cost) for x in prices]
    priced = [(typed, cost) for typed, cost in rows if cost is not None]
    if not priced:
        example = f"{{{sizes[4].nominal_name}: 25, {sizes[5].nominal_name}: 32}}"
        message = f"{keys.place.label} has no prices, and only priced sizes are offered."
        reading.error(keys.place, f"{message} Give some, as in `prices: {example}`.")
    listed = []
    for typed, cost in priced:
        if called := sizes_called(typed, sizes, reading, standard.nominal_unit):
            listed.append((replace(called[0], cost=cost), typed.place))
        elif typed:
            message = f"{standard.name} has no size {describe(typed)}. Its sizes are"
            reading.error(typed.place, f"{message} {', '.join(x.nominal_name for x in sizes)}.")
    return listed


def _size(row: SizeKeys, law: Law, reading: Reading) -> Size:
    bore, nominal = _bore_and_nominal(row, reading)
    return Size(
        row.name,
        bore,
        row.cost,
        roughness(row.roughness, law, reading),
        row.rating,
        nominal=nominal.size if nominal else None,
        nominal_name=nominal.name if nominal else "",
        material=row.material,
        pressure_class=row.pressure_class or (f"SDR {row.sdr}" if row.sdr else ""),
        lining=row.lining,
    )


def _bore_and_nominal(row: SizeKeys, reading: Reading) -> tuple[float, Nominal | None]:
    bore, nominal = row.diameter, None
    if bore is None and row.outside is not None and (row.wall, row.sdr) != (None, None):
        outside = quantity(row.outside, "diameter", reading, "positive")
        if row.wall is not None:
            bore = outside - 2 * quantity(row.wall, "diameter", reading, "positive")
        else:
            bore = outside * (1 - 2 / quantity(row.sdr or row.outside, NUMBER, reading, "positive"))
        if bore <= SAME_BORE:
            message = f"the wall of {row.place.label} leaves no bore."
            reading.error(row.place, f"{message} Check its unit, and that of `outside`.")
            return math.nan, None
        bore = round(bore, 12)
        # Metric plastic pipe is sold by its outside diameter. Pipe in inches never is.
        typed = read_nominal(row.outside, reading.units.diameter)
        if typed and " in" not in typed.name:
            nominal = Nominal(outside, nominal_name(outside, False, is_outside=True))
    elif bore is None:
        if not any(error.line == row.place.line for error in reading.errors):
            message = f'{row.place.label} needs "diameter", which is the bore,'
            reading.error(row.place, f'{message} or else both "outside" and "wall".')
        return math.nan, None
    if row.nominal:
        return bore, _stated_nominal(row.nominal, bore, reading)
    return bore, (nominal and nominal_in(row.name)) or nominal


def _stated_nominal(typed: Text, bore: float, reading: Reading) -> Nominal | None:
    """A wrong one changes no hydraulics, and a rule that needs it will say that it is missing."""
    nominal = read_nominal(typed, reading.units.diameter)
    low, high = _NOMINAL_TO_BORE
    if nominal and not (nominal.size < low * bore or nominal.size > high * bore):
        return nominal
    fault = "is far from the bore" if nominal else "is not a size"
    message = f"{typed.place.label} is {describe(typed)}, which {fault}, and is not used."
    advice = "Write it with its unit, as in 8 in or DN200."
    reading.warn_once(("nominal", typed.place.file), typed.place, f"{message} {advice}")
    return None


def _named(listed: list[_Row], reading: Reading) -> list[_Row]:
    """A size with no name goes by its nominal size, with what tells it from its namesakes."""
    units = reading.units
    namesakes = Counter(size.nominal_name for size, _ in listed)
    classmates = Counter((s.nominal_name, s.material, s.pressure_class) for s, _ in listed)

    def label(size: Size) -> str:
        bore = f"{units.from_si('diameter', size.bore):g} {units.diameter}"
        if not size.nominal_name:
            return bore
        if namesakes[size.nominal_name] == 1:
            return size.nominal_name
        words = (size.nominal_name, size.material, size.pressure_class)
        return " ".join(filter(None, words)) + (f" (bore {bore})" if classmates[words] > 1 else "")

    return [(replace(size, name=size.name or label(size)), place) for size, place in listed]


def _checked(listed: list[_Row], law: Law, reading: Reading) -> list[Size]:
    sizes: dict[tuple[str, float], _Row] = {}
    for size, place in listed:
        if first := sizes.get((size.name, size.bore)):
            message = f'size "{size.name}" is repeated in catalogue "{size.catalogue}", after line'
            advice = "Keep one, or give each its own `name`."
            reading.error(place, f"{message} {first[1].line}. {advice}")
        sizes[size.name, size.bore] = size, place
        check_size(size, law, place, reading)
    ordered = sorted(sizes.values(), key=lambda pair: (pair[0].bore, pair[0].cost))
    alike: dict[tuple[object, ...], list[_Row]] = {}
    for size, place in ordered:  # a thinner wall or a rougher pipe is rightly cheaper
        kind = size.rating, size.roughness, size.material, size.pressure_class
        alike.setdefault(kind, []).append((size, place))
    series = [ordered] if len(alike) == len(ordered) else alike.values()
    for (smaller, _), (larger, place) in (pair for rows in series for pair in pairwise(rows)):
        if larger.cost < smaller.cost and (larger.rating or 0) >= (smaller.rating or 0):
            message = f'in catalogue "{larger.catalogue}", "{larger.name}" costs less than the'
            reading.warn(place, f'{message} smaller "{smaller.name}". Check both prices.')
    return [size for size, _ in ordered]


def _nominal_of(size: Size) -> float | None:
    """As its catalogue gives it, or else as its name states it."""
    stated = None if size.nominal else nominal_in(size.name)
    return stated.size if stated else size.nominal


def sizes_called(typed: str, sizes: Sequence[Size], reading: Reading, unit: str = "") -> list[Size]:
    """Those of this name or nominal size: "4 in" may name a bore, and be what a wider is called."""
    named = [size for size in sizes if size.name.strip() == typed]
    nominal = read_nominal(typed, unit or reading.units.diameter)
    if nominal and not (named and typed.replace(".", "").isdigit()):
        return [size for size in sizes if size in named or nominal.equals(_nominal_of(size))]
    return named or [size for size in sizes if size.name.strip().lower() == typed.lower()]


def report_unknown_size(typed: Text, sizes: Sequence[Size], reading: Reading) -> None:
    message = f"{typed.place.label} is {describe(typed)}, which is not a size on offer."
    names = list(dict.fromkeys(size.nominal_name or size.name for size in sizes))
    listed = ", ".join(names) if len(names) <= 25 else some(names)
    advice = ""
    if not any(size.nominal for size in sizes):
        advice = " To go by nominal sizes, give each a `nominal` in its catalogue."
    reading.error(typed.place, f"{message} The sizes are {listed}.{advice}")


def sizes_between(
    least: Text | None, most: Text | None, sizes: list[Size], reading: Reading
) -> list[Size]:
    """From one size to another, both included: by nominal size, or by bore where there is none."""

    def rank(size: Size, other: Size) -> float:
        own, others = _nominal_of(size), _nominal_of(other)
        # A size that is named after its bore has no nominal size to compare.
        is_bore = any(
            not each.nominal and math.isclose(nominal or 0, each.bore, abs_tol=SAME_BORE)
            for each, nominal in ((size, own), (other, others))
        )
        return own - others if own and others and not is_bore else size.bore - other.bore

    kept = sizes
    for typed, sign in ((least, 1), (most, -1)):
        if not typed or not sizes:
            continue
        if not (ends := sizes_called(typed, sizes, reading)):
            report_unknown_size(typed, sizes, reading)
            continue
        kept = [size for size in kept if any(sign * rank(size, end) > -1e-7 for end in ends)]
    if least and most and sizes and not kept:
        message = f'{least.place.label} is "{least}", which is above its `max_size`, "{most}".'
        reading.error(least.place, f"{message} Swap them.")
    return kept
