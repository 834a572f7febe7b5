"""From a network to an .inp file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from hydraulics.common.arrays import Floats
from hydraulics.common.clock import format_time
from hydraulics.common.errors import some
from hydraulics.common.files import decode, replace_file
from hydraulics.inp.read.names import file_encoding, needed_renames, renamed
from hydraulics.inp.read.reader import Parsed, parse
from hydraulics.inp.read.rules import action_rows
from hydraulics.inp.read.tokens import keyword
from hydraulics.inp.write.mend import mended
from hydraulics.inp.write.patch import can_patch, patched
from hydraulics.inp.write.rows import PLACEHOLDER, Rows
from hydraulics.inp.write.substitute import with_epanet_law
from hydraulics.inp.write.whole import whole_text
from hydraulics.model.loads import STATUS_CODES, Snapshot
from hydraulics.model.network import Demand, Network

_ONE_TIGHT_SOLVE: Rows = {"OPTIONS": [["ACCURACY", "0.00001"]], "TIMES": [["DURATION", "0"]]}
# Through time, EPANET's own rounding keeps real networks from balancing at a tighter accuracy.
_RUN_OPTIONS = [["ACCURACY", "0.001"], ["TRIALS", "500"], ["UNBALANCED", "CONTINUE", "10"]]


def write_inp(network: Network, path: str | os.PathLike[str]) -> list[str]:
    """Save a network for EPANET.

    A network that was read from a file is written as that file, with only its changes made.

    Parameters
    ----------
    network
        What to save.
    path
        The `.inp` file, which is replaced if it exists.

    Returns
    -------
    list of str
        Notes on anything that EPANET lacks, and that had to be substituted.
    """
    data, notes = inp_bytes(network)
    replace_file(path, data)
    return notes


def inp_bytes(
    network: Network,
    load: Snapshot | None = None,
    flow: Floats | None = None,
    *,
    is_run: bool = False,
    heading: Sequence[str] = (),
) -> tuple[bytes, list[str]]:
    """The file, and notes on anything that had to be substituted.

    With `load`, the file holds that one moment. `flow` [link] is a solution's flows, at which a
    head-loss law that EPANET lacks is matched. `is_run` makes it repeat a simulation, with its
    accuracy and its demand model. `heading` becomes comments.
    """
    network, remarks = with_epanet_law(network, flow)
    notes = [*remarks, *_cautions(network)]
    remarks += heading
    duration = ["DURATION", format_time(network.operation.duration)]
    settings: Rows = {"OPTIONS": _RUN_OPTIONS if is_run else [], "TIMES": [duration]}
    if load is not None:
        network, settings = _frozen(network, load), _ONE_TIGHT_SOLVE
        remarks.append("One load: demands, heads and statuses are fixed, and the duration is 0.")
    if network.document is not None:
        if data := _edited_file(network, is_run or load is not None, settings, remarks, notes):
            return data, notes
        notes.append("nodes or links were removed, so the file was written afresh from the model.")
    renames = needed_renames(network)
    remarks += _rename_remarks(renames)
    if not is_run:
        is_timed = load is None and network.operation.duration
        settings = {"OPTIONS": _RUN_OPTIONS, "TIMES": [duration]} if is_timed else _ONE_TIGHT_SOLVE
    text = whole_text(renamed(network, renames), settings, remarks)
    return text.encode("utf-8", "replace"), notes + _rename_note(renames)


def _edited_file(
    network: Network, is_proof: bool, settings: Rows, remarks: list[str], notes: list[str]
) -> bytes:
    """The original file with the changes made, adding to `notes`; empty if that cannot be done.

    A proof repeats a load or a run. Any other file keeps the user's own options.
    """
    decoded = decode(network.document.data)
    parsed = network.document.parsed or parse(decoded.text, network.file)
    if not can_patch(parsed.network, network):
        return b""
    encoding, reading, tables = file_encoding(decoded.encoding), parsed.reading, parsed.tables
    in_file = dict.fromkeys([*reading.nodes, *reading.links, *tables.patterns, *tables.curves])
    renames = needed_renames(network, encoding, in_file)
    text, mends = mended(parsed, renames, encoding)
    if text != decoded.text:
        parsed = parse(text, network.file)
    if not is_proof and network.pressure_driven is None:
        # A design is made for the full demand, but the user's demand model is no part of it.
        network = replace(network, pressure_driven=parsed.network.pressure_driven)
    if not is_proof:
        mends += _reopened_by_rules(parsed, network)
        is_retimed = network.operation.duration != parsed.network.operation.duration
        settings = settings if is_retimed else {}
    text = patched(parsed, renamed(network, renames), settings, remarks + _rename_remarks(renames))

    if decoded.stray_line:
        mends.append(
            f"stray bytes, first on line {decoded.stray_line}, are now UTF-8 like the rest."
        )
    bom = decoded.bom
    first_line = text.partition("\n")[0].strip().upper()
    if encoding != decoded.encoding:
        bom = b""
        mends.append(f"the file is now UTF-8, since EPANET cannot read {decoded.encoding.upper()}.")
    elif bom and first_line.startswith("[") and not first_line.startswith("[TITLE]"):
        bom = b""
        mends.append("the byte-order mark was left out: it hides the first section from EPANET.")
    notes += mends + _rename_note(renames)
    return bom + text.encode(encoding, "replace")


def _reopened_by_rules(parsed: Parsed, network: Network) -> list[str]:
    """A note on the pipes that were closed here, such as omitted ones, but that a rule opens."""
    closed = {pipe.id for pipe in network.pipes if pipe.status == "closed"}
    closed -= {pipe.id for pipe in parsed.network.pipes if pipe.status == "closed"}
    if rules := network.operation.rules:
        actions = (action for rule in rules for action in (*rule.then, *rule.otherwise))
        closed &= {action.link for action in actions if action.status == "open"}
    rows = (row.fields for row in action_rows(parsed.reading.sections))
    opened = [fields[2] for fields in rows if fields[2] in closed and keyword(fields[5], "OPEN")]
    if not opened:
        return []
    names = some(dict.fromkeys(opened))
    return [f"pipes {names} are now closed, but rules open them after time 0. Edit those rules."]


def _frozen(network: Network, load: Snapshot) -> Network:
    """The network that is in this state at every moment, with its full demand."""
    names: dict[int, Any] = {code: name for name, code in STATUS_CODES.items()}
    states = zip(map(names.__getitem__, load.status.tolist()), load.setting.tolist(), strict=True)
    # Links are in the order pipes, pumps, valves, so each group takes its turn from `states`.
    pipes = [
        replace(p, status=status) for p, (status, _) in zip(network.pipes, states, strict=False)
    ]
    pumps = [
        replace(pump, status=status, speed=speed, pattern=None)
        for pump, (status, speed) in zip(network.pumps, states, strict=False)
    ]
    valves = [
        replace(valve, status=status, setting=setting)
        for valve, (status, setting) in zip(network.valves, states, strict=True)
    ]
    junctions = [
        replace(junction, demands=(Demand(flow),) if flow else ())
        for junction, flow in zip(network.junctions, load.demand.tolist(), strict=True)
    ]
    sources = [
        replace(source, head=head, pattern=None, empty=n in load.empty, full=n in load.full)
        for n, (source, head) in enumerate(zip(network.sources, load.head.tolist(), strict=True))
    ]
    junction_ids = {junction.id for junction in junctions}
    return replace(
        network,
        junctions=tuple(junctions),
        sources=tuple(sources),
        pipes=tuple(pipes),
        pumps=tuple(pumps),
        valves=tuple(valves),
        controls=tuple(
            control
            for control in network.controls
            if control.node in junction_ids
            and network.link_index[control.link] not in load.isolated
        ),
        demand_multiplier=1.0,
        pressure_driven=None,
    )


def _cautions(network: Network) -> list[str]:
    notes = []
    if unsized := [
        pipe.id for pipe in network.pipes if not (pipe.bore > 0 and pipe.roughness >= 0)
    ]:
        notes.append(
            f"pipes {some(unsized)} have no size, and are given the placeholder {PLACEHOLDER}."
        )
    if not network.us_units and (powered := [pump.id for pump in network.pumps if not pump.curve]):
        notes.append(
            f"in metric files EPANET 2.3.5 gives constant-power pumps ({some(powered)}) 1.34 times "
            "their power. Confirm this file in EPANET 2.2."
        )
    return notes


def _rename_remarks(renames: dict[str, str]) -> list[str]:
    return [f'"{old}" is called {new} here.' for old, new in renames.items()]


def _rename_note(renames: dict[str, str]) -> list[str]:
    if not renames:
        return []
    pairs = ", ".join(f'"{old}" to "{new}"' for old, new in islice(renames.items(), 5))
    rest = f" and {len(renames) - 5:,} more, listed in the file" if len(renames) > 5 else ""
    return [f"ids that EPANET cannot take were changed: {pairs}{rest}."]
