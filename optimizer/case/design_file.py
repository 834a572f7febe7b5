"""A design given by a table, or by the network as it stands."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from hydraulics.common.arrays import Ints
from hydraulics.common.errors import some
from optimizer.case.build.catalogue import report_unknown_size, sizes_called
from optimizer.case.schema.fields import choose
from optimizer.case.text.nominal import read_nominal
from optimizer.case.text.numerals import split_number
from optimizer.case.text.python_tree import frame_rows
from optimizer.case.text.quantities import quantity
from optimizer.case.text.reading import Reading
from optimizer.case.text.tables import SECOND, TableSpec, read_table
from optimizer.case.text.tree import Entries, Node, Place, Text
from optimizer.problem.case import Case
from optimizer.problem.decisions import SAME_BORE, Action, PipeDecision, Size
from optimizer.problem.splits import Splits, split_fault

_LAYOUT = TableSpec(
    ("pipe", "action", "diameter", "size", "catalogue"),
    required=("pipe", "diameter"),
    key="pipe",
    noun="pipe",
    quiet=True,
    extras=("nominal",),
    alternatives=(("pipe", "size"), ("pipe", "nominal")),
    pairs=True,
)
_WITH_LENGTHS = replace(_LAYOUT, extras=(*_LAYOUT.extras, "length"))
_LENGTHS_AGREE = 0.02  # m
_MOST_ROUNDING = 0.03  # of the bore, however few digits are given


def read_design(case: Case, path: str | os.PathLike[str], frame: Any = None) -> Ints:
    """The option chosen for each decision, from a table with pipe, action and diameter.

    If it splits a pipe, the row is as `Splits.row` gives it.
    """
    reading = Reading(Path(path), case.units, case.currency)
    if frame is not None:  # the table itself, which `path` only names
        reading.frames[reading.path] = frame_rows(frame, str(path))
    table = read_table(
        reading.path, _WITH_LENGTHS if case.may_split else _LAYOUT, reading, "design"
    )
    assert isinstance(table, Entries)
    column = {pipe: n for n, decision in enumerate(case.pipe_decisions) for pipe in decision.pipes}
    # A table's cells are trimmed, so an id with a space at either end is known without it.
    column = {pipe if pipe.strip() in column else pipe.strip(): n for pipe, n in column.items()}
    design = np.full(len(case.decisions), -1)
    pieces: dict[int, tuple[int, int, float]] = {}
    for name, row in table.items():
        assert isinstance(name, Text) and isinstance(row, Entries)
        if name not in column and name in case.network.link_index:
            if str(row.get("action", "")).lower() != "keep" or SECOND in row:
                message = f'no `design` rule of the case covers pipe "{name}".'
                reading.error(row.place, f"{message} Add one, or remove this row.")
        elif (position := reading.find(name, column, "a pipe of the case")) is not None:
            decision = case.pipe_decisions[position]
            option = _option(row, decision, reading)
            if option is not None and (split := _split(case, decision, row, option, reading)):
                pieces[position] = split
            if option is not None and design[position] not in (-1, option):
                message = f"pipes {some(decision.pipes)} must be the same size, but"
                reading.error(row.place, f'{message} "{name}" differs from a row above.')
            elif option is not None:
                design[position] = option
    if missing := [pipe for pipe in column if pipe not in table]:
        message = f"has no row for the pipes {some(missing)}. Every pipe to be designed needs one."
        reading.error(Place(table.place.file), message)
    reading.stop_on_errors()
    if not pieces:
        return design
    splits = Splits(design, design.copy(), np.zeros(len(design)))
    for position, split in pieces.items():
        splits.wide[position], splits.narrow[position], splits.length[position] = split
    return splits.row()


def _split(
    case: Case, decision: PipeDecision, row: Entries, option: int, reading: Reading
) -> tuple[int, int, float] | None:
    """Of a pipe that has two rows: its wider option, its narrower, and the length of that."""
    second, label = row.get(SECOND), row.place.label
    rows = [row, second] if isinstance(second, Entries) else [row]
    place = rows[-1].place
    if not decision.min_length:
        if second is not None:
            advice = "Keep only one, or add `split` to its `design` rule."
            reading.error(place, f"{label} is repeated, after line {row.place.line}. {advice}")
        return None
    if any("length" not in each for each in rows):
        if second is not None:
            reading.error(place, f"{label} has two rows, so each needs a `length`.")
        return None
    lengths = [quantity(each["length"], "length", reading, "positive") for each in rows]
    whole = decision.members(case.network)[0].length
    # A lone row may have a rounded length, but one that is far short has lost its other piece.
    if abs(sum(lengths) - whole) > (_LENGTHS_AGREE if second is not None else 0.5):
        given, true = (f"{case.units.from_si('length', x):,.2f}" for x in (sum(lengths), whole))
        message = f"{label} is {true} {case.units.length} long, but is given {given} in all."
        reading.error(place, f"{message} Make its lengths add up.")
        return None
    if second is None or (other := _option(rows[1], decision, reading)) is None:
        return None
    pair = zip((option, other), lengths, strict=True)
    (wide, _), (narrow, length) = sorted(
        pair, key=lambda each: -size.bore if (size := decision.options[each[0]].size) else 0
    )
    if fault := split_fault(case, decision, wide, narrow, length):
        reading.error(place, f"{label} {fault}")
    return wide, narrow, length


def _option(row: Entries, decision: PipeDecision, reading: Reading) -> int | None:
    label = row.place.label
    allowed = list(dict.fromkeys(option.action for option in decision.options))
    action: str | None = allowed[0]
    if "action" in row:
        action = choose(row["action"], get_args(Action), reading)
    elif len(allowed) > 1:
        reading.error(row.place, f"{label} needs an action: one of {', '.join(allowed)}.")
        return None
    if action not in allowed:
        if action:
            message = f'the case does not allow "{action}" for {label}, only {", ".join(allowed)}.'
            reading.error(row.place, message)
        return None
    options = {n: option for n, option in enumerate(decision.options) if option.action == action}
    sizes = {n: option.size for n, option in options.items() if option.size}
    return _size(row, sizes, reading) if sizes else min(options)


def _size(row: Entries, sizes: dict[int, Size], reading: Reading) -> int | None:
    label = row.place.label
    typed = row.get("diameter") or row.get("nominal") or row.get("size")
    if not isinstance(typed, Text):
        reading.error(row.place, f"{label} is to be laid, so it needs a diameter or a size.")
        return None
    nominal = read_nominal(typed, reading.units.diameter)
    if "diameter" in row and not (nominal and nominal.is_marked):
        fitting = _of_bore(row, sizes, reading)
    elif not (fitting := _called(typed, sizes, reading)):
        report_unknown_size(typed, list(sizes.values()), reading)
    if not fitting:
        return None
    stated = row.get("nominal")
    if isinstance(stated, Text) and (called := _called(stated, sizes, reading)):
        fitting = {n: size for n, size in fitting.items() if n in called}
        if not fitting:
            message = f'the diameter of {label}, "{typed}", is not that of "{stated}".'
            reading.error(row.place, f"{message} Change one, or leave it empty.")
            return None
    for column, field in (("size", "name"), ("catalogue", "catalogue")):
        named = {
            n: size
            for n, size in fitting.items()
            if getattr(size, field).strip() == row.get(column)
        }
        fitting = named or fitting
    if stated:
        fitting = {n: size for n, size in fitting.items() if size.nominal} or fitting
    elif nominal and nominal.is_marked:
        fitting = {n: size for n, size in fitting.items() if size.name == typed} or fitting
    if len(fitting) > 1:
        names = some(f"{size.name} of {size.catalogue}" for size in fitting.values())
        advice = "Say which in a `size` or `catalogue` column."
        reading.error(row.place, f"the diameter of {label} fits {names}. {advice}")
        return None
    return min(fitting)


def _called(typed: str, sizes: dict[int, Size], reading: Reading) -> dict[int, Size]:
    called = sizes_called(typed, list(sizes.values()), reading)
    return {n: size for n, size in sizes.items() if size in called}


def _of_bore(row: Entries, sizes: dict[int, Size], reading: Reading) -> dict[int, Size]:
    """Those of the row's diameter, which is a nominal size only if it can be no bore."""
    typed, units = row["diameter"], reading.units
    bore = quantity(typed, "diameter", reading, "positive")
    if math.isnan(bore):
        return {}
    gaps = {n: abs(size.bore - bore) for n, size in sizes.items()}
    if exact := {n: size for n, size in sizes.items() if gaps[n] <= SAME_BORE}:
        return exact
    near = {n: size for n, size in sizes.items() if gaps[n] <= SAME_BORE + _rounding(typed, bore)}
    nominal = {n: x for n, x in sizes.items() if x.nominal and abs(x.nominal - bore) <= SAME_BORE}
    if nominal and (not near or near.keys() <= nominal.keys()):
        return nominal
    if _is_nominal(row, sizes, set(near), list(nominal), reading):
        return {}
    if not near:
        nearest = units.from_si("diameter", sizes[min(gaps, key=gaps.__getitem__)].bore)
        message = f'the diameter of {row.place.label} is "{typed}", which is not a bore on offer.'
        reading.error(row.place, f"{message} The nearest is {nearest:g} {units.diameter}.")
    return near


def _is_nominal(
    row: Entries, sizes: dict[int, Size], fitting: set[int], nominal: list[int], reading: Reading
) -> bool:
    """Refuse a diameter that names another size: 110 may be DN110, or DN125's bore of 110.2."""
    typed = str(row["diameter"])
    parts = split_number(typed)
    number = re.compile(rf"(?<![\d.]){re.escape(parts[1] if parts else typed)}(?![\d.])")
    named = nominal or [n for n, size in sizes.items() if number.search(size.name)]
    if not named or any(n in named or sizes[n].name == row.get("size") for n in fitting):
        return False
    size, units = sizes[named[0]], reading.units
    bore = f"{units.from_si('diameter', size.bore):g} {units.diameter}"
    message = f'the diameter of {row.place.label} is "{typed}", which is not a bore on offer.'
    advice = f'Give the inside diameter in full: that of "{size.name}" is {bore}.'
    reading.error(row.place, f"{message} {advice}")
    return True


def _rounding(typed: Node, bore: float) -> float:
    """Half of the last digit that was typed, in metres."""
    parts = split_number(str(typed))
    if parts and "/" in parts[1]:
        return 0.0
    digits = re.sub(r"\D", "", re.split("[eE]", parts[1])[0]) if parts else "0"
    return bore * min(0.5 / max(1, int(digits)), _MOST_ROUNDING)


def design_as_it_stands(case: Case) -> Ints | None:
    """None if some decision has no option that leaves the network as it is."""
    design = [decision.standing(case.network) for decision in case.decisions]
    return None if None in design else np.array(design, dtype=np.int64)
