"""The user's own file, with only the differences from another network written into it."""

from collections import defaultdict
from typing import cast

from hydraulics.inp.read.options import option_name
from hydraulics.inp.read.reader import Parsed
from hydraulics.inp.read.rules import action_rows
from hydraulics.inp.read.tokens import keyword
from hydraulics.inp.write.editor import Editor
from hydraulics.inp.write.operation import energy_rows
from hydraulics.inp.write.rows import Element, Fields, Link, Rows, Shared, Speller
from hydraulics.model.network import Junction, Network, Pipe, Source
from hydraulics.model.operation import LinkAction

# How many fields of a defining row always mean the same. Those after them come in several forms,
# so they are written afresh together.
_FIXED = {"JUNCTIONS": 2, "RESERVOIRS": 2, "TANKS": 3, "PIPES": 6, "PUMPS": 3, "VALVES": 6}


def can_patch(original: Network, network: Network) -> bool:
    """Whether everything in the file is still there: other sections may refer to any of it."""
    return all(
        getattr(original, group) is getattr(network, group)
        or {item.id for item in getattr(original, group)}
        <= {item.id for item in getattr(network, group)}
        for group in ("junctions", "sources", "pipes", "pumps", "valves")
    )


def patched(parsed: Parsed, network: Network, settings: Rows, remarks: list[str]) -> str:
    """`settings` are further rows for [OPTIONS] and [TIMES]; `remarks` become comments."""
    patch = _Patch(parsed, network)
    for remark in remarks:
        patch.editor.add_comment("OPTIONS", remark)
    patch.elements()
    patch.controls()
    patch.rules()
    patch.energy()
    patch.patterns()
    patch.settings(settings)
    return patch.editor.text()


class _Patch:
    def __init__(self, parsed: Parsed, network: Network) -> None:
        self._original, self._network = parsed.network, network
        self._sections, self._tables = parsed.reading.sections, parsed.tables
        self.editor = Editor(self._sections)
        patterns = [*parsed.network.patterns, *network.patterns, parsed.options.default_pattern]
        default = parsed.options.default_pattern
        default_exists = default in parsed.network.patterns or default in network.patterns
        self._shared = Shared(patterns, default if default_exists else None, parsed.tables.curves)
        unwritten = Shared(patterns, parsed.tables.default_pattern, parsed.tables.curves)
        self._old = Speller(parsed.network, parsed.options.units, unwritten)
        self._new = Speller(network, parsed.options.units, self._shared)
        self._units = parsed.options.units
        self._lines: dict[str, dict[tuple[str, ...], list[int]]] = {}

    def elements(self) -> None:
        old, new = self._original, self._network
        same_units = (old.headloss, old.emitter_exponent) == (new.headloss, new.emitter_exponent)
        for elements, originals, index in (
            (new.nodes, old.nodes, old.node_index),
            (new.links, old.links, old.link_index),
        ):
            for element in elements:
                if element.id not in index:
                    self._add(element)
                    continue
                original = originals[index[element.id]]
                if not same_units or (original is not element and original != element):
                    self._change(original, element)

    def _add(self, element: Element) -> None:
        rows = self._new.element(element)
        if not isinstance(element, Junction | Source) and self._tables.status_ranges:
            rows["STATUS"] = self._status_rows(element)
        for section, added in rows.items():
            self.editor.add(section, added)

    def _change(self, original: Element, element: Element) -> None:
        old, new = self._old.element(original), self._new.element(element)
        if old == new:
            return
        (old_section, [before]), (section, [after]) = (
            next(iter(old.items())),
            next(iter(new.items())),
        )
        fixed = _FIXED[section]
        changes = {
            at: after[at] for at in range(min(fixed, len(before))) if before[at] != after[at]
        }
        rewrite = before[fixed:] != after[fixed:]
        if isinstance(element, Junction):
            rewrite |= old["DEMANDS"] != new["DEMANDS"]
            if rewrite:
                self._replace("DEMANDS", (element.id,), new["DEMANDS"])
        elif isinstance(element, Source):
            rewrite |= old_section != section or section == "RESERVOIRS"
            # A tank of no diameter is a reservoir, with its head in two parts.
            changes[1] = after[1]
        elif self._old.status(cast(Link, original)) != self._new.status(element):
            self._replace("STATUS", (element.id,), self._status_rows(element))
        if rewrite:
            changes |= dict(enumerate(after[fixed:], start=fixed))
        if changes or rewrite:
            written = len(self._sections.row(original.line).fields)
            changes |= {at: after[at] for at in range(written, max(changes, default=0))}
            self.editor.set_fields(original.line, changes, len(after) if rewrite else None)

        kind = "NODE" if isinstance(element, Junction | Source) else "LINK"
        for name in ("EMITTERS", "LEAKAGE", "COORDINATES", "VERTICES", "TAGS"):
            if old.get(name) != new.get(name):
                self._replace(
                    name, (kind, element.id) if name == "TAGS" else (element.id,), new[name]
                )

    def _status_rows(self, link: Link) -> list[Fields]:
        """A pipe's own row holds its status, unless a range of ids in [STATUS] overrides that."""
        if not isinstance(link, Pipe):
            return [self._new.status(link)]
        takes_status = link.status == "closed" or not link.check_valve
        return [self._new.status(link)] if self._tables.status_ranges and takes_status else []

    def _replace(self, section: str, key: tuple[str, ...], rows: list[Fields]) -> None:
        if section not in self._lines:
            self._lines[section] = defaultdict(list)
            for line, fields in self._sections.rows(section):
                self._lines[section][_key(section, fields)].append(line)
        for line in self._lines[section].pop(key, ()):
            self.editor.comment_out(line)
        self.editor.add(section, rows)

    def controls(self) -> None:
        """Later controls win, so the file keeps those that it has in the order wanted."""
        wanted = [self._new.control(control) for control in self._network.controls]
        kept = 0
        for control in self._original.controls:
            if wanted[kept : kept + 1] == [self._old.control(control)]:
                kept += 1
            else:
                self.editor.comment_out(control.line)
        self.editor.add("CONTROLS", wanted[kept:])

    def rules(self) -> None:
        """The actions on a link that has been left out now all close it."""
        now = _actions(self._network)
        shut = {
            action.link
            for place, action in _actions(self._original).items()
            if action.status != "closed" and now.get(place, action).status == "closed"
        }
        for line, fields in action_rows(self._sections) if shut else ():
            if fields[2] in shut:
                self.editor.set_fields(line, {3: "STATUS", 4: "IS", 5: "CLOSED"})

    def energy(self) -> None:
        old, new = self._original.operation, self._network.operation
        if (old.tariff, old.pump_tariffs) != (new.tariff, new.pump_tariffs):
            for line, fields in self._sections.rows("ENERGY"):
                if not keyword("".join(fields), "DEMAN"):
                    self.editor.comment_out(line)
            self.editor.add("ENERGY", energy_rows(new, self._units, self._shared))

    def patterns(self) -> None:
        for name, factors in self._network.patterns.items():
            if factors != self._original.patterns.get(name):
                self._replace("PATTERNS", (name,), self._new.pattern(name))
        for section, rows in self._shared.rows.items():
            self.editor.add(section, rows)

    def settings(self, further: Rows) -> None:
        old = self._old.settings()
        for section, rows in self._new.settings().items():
            for row in rows + further.get(section, []):
                if row not in old[section]:
                    self._replace(section, _key(section, row), [row])


def _actions(network: Network) -> dict[tuple[int, int], LinkAction]:
    """By place among the rules, since a link may have been renamed."""
    return {
        (number, position): action
        for number, rule in enumerate(network.operation.rules)
        for position, action in enumerate((*rule.then, *rule.otherwise))
    }


def _key(section: str, fields: Fields) -> tuple[str, ...]:
    """What a row is about."""
    if section in ("OPTIONS", "TIMES"):
        return (option_name(fields),)
    if section == "TAGS" and len(fields) > 1:
        return keyword(fields[0], "NODE", "LINK"), fields[1]
    return () if section == "STATUS" and len(fields) > 2 else tuple(fields[:1])
