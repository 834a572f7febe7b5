"""[RULES]. A fault in one is kept for later, since a single moment does not need the rules."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from hydraulics.common.clock import parse_time
from hydraulics.common.errors import Problem
from hydraulics.common.units import HOUR
from hydraulics.inp.read.reading import InpReading
from hydraulics.inp.read.tables import is_check_valve
from hydraulics.inp.read.tokens import Row, RowError, Sections, keyword, number, shown
from hydraulics.inp.read.units import FileUnits
from hydraulics.model.loads import STATUS_CODES
from hydraulics.model.network import Junction, Network, Pipe, Pump, Valve
from hydraulics.model.operation import Condition, LinkAction, Quantity, Rule

_NODES = ("JUNC", "RESER", "TANK", "NODE")
_LINKS = ("PIPE", "PUMP", "VALVE", "LINK")
_SYNONYMS = {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"}
TOLERANCE = 1e-3  # in the file's own units
# What each clause may follow.
_AFTER = {"IF": ("RULE",), "OR": ("IF",), "THEN": ("IF",), "ELSE": ("THEN",)}
_AFTER |= {"AND": ("IF", "THEN", "ELSE"), "PRIORITY": ("THEN", "ELSE")}  # type: ignore[dict-item]


def read_rules(
    reading: InpReading, network: Network, units: FileUnits
) -> tuple[tuple[Rule, ...], list[Problem]]:
    """The rules, and what is wrong with any that cannot be followed."""
    groups: list[list[Row]] = []
    for row in reading.sections.rows("RULES"):
        if row.fields and (keyword(row.fields[0], "RULE") or not groups):
            groups.append([])
        if row.fields:
            groups[-1].append(row)
    reader, rules, faults = _RuleReader(reading, network, units), [], []
    for rows in groups:
        try:
            if not any(keyword(row.fields[0], "DISABLED") for row in rows):
                rules.append(reader.rule(rows))
        except RowError as error:
            message = f"{shown(' '.join(rows[0].fields))} cannot be followed through time: {error}"
            faults.append(
                Problem(f"{message} Mend the rule, or remove it.", reading.file, reader.line)
            )
    return tuple(rules), faults


def action_rows(sections: Sections) -> Iterator[Row]:
    """The rows from each THEN on, such as `AND PUMP P1 STATUS IS OPEN`."""
    is_action = False
    for row in sections.rows("RULES"):
        if clause := keyword("".join(row.fields), "RULE", "THEN"):
            is_action = clause == "THEN"
        if is_action and len(row.fields) > 5:
            yield row


class _RuleReader:
    def __init__(self, reading: InpReading, network: Network, units: FileUnits) -> None:
        self.reading, self.network, self.units = reading, network, units
        self.line = 0

    def rule(self, rows: list[Row]) -> Rule:
        self.line = rows[0].line
        if not keyword(rows[0].fields[0], "RULE"):
            raise RowError("a rule starts with RULE and its name.")
        part, priority = "RULE", 0.0
        conditions: list[Condition] = []
        actions: dict[str, list[LinkAction]] = {"THEN": [], "ELSE": []}
        for row in rows[1:]:
            self.line, word = row.line, keyword(row.fields[0], *_AFTER)
            if part not in _AFTER.get(word, ()):
                raise RowError(
                    f"{shown(row.fields[0])} is out of place. The order is IF, AND or OR, THEN, "
                    "ELSE and PRIORITY."
                )
            part = part if word in ("AND", "OR") else word
            if part == "IF":
                conditions.append(replace(self._condition(row), is_alternative=word == "OR"))
            elif part == "PRIORITY":
                priority = number(row.fields, 1, "priority")
            else:
                actions[part] += self._action(row)
        if part in ("RULE", "IF"):
            raise RowError("it has no THEN.")
        then, otherwise = map(tuple, actions.values())
        name = " ".join(rows[0].fields[1:])
        return Rule(name, tuple(conditions), then, otherwise, priority, rows[0].line)

    def _condition(self, row: Row) -> Condition:
        fields = row.fields
        if len(fields) not in (5, 6):
            raise RowError("write a condition such as IF TANK T1 LEVEL BELOW 2.")
        if keyword(fields[1], "SYSTEM"):
            return self._of_system(fields)
        if keyword(fields[1], *_NODES):
            name = self.reading.node(row, 2)
            quantity, unit, datum = self._of_node(name, fields[3])
        elif keyword(fields[1], *_LINKS):
            name = self.reading.link(row, 2)
            if status := keyword(fields[-1], "OPEN", "CLOSED", "ACTIVE"):
                code, relation = STATUS_CODES[status.lower()], _relation(fields[4])
                if relation not in ("=", "<>"):
                    raise RowError("a status IS or is NOT what it is compared with.")
                return Condition("status", name, code, code, relation == "<>")
            quantity, unit, datum = self._of_link(name, fields[3])
        else:
            raise RowError(f"{shown(fields[1])} is not SYSTEM, or a kind of node or link.")
        value = number(fields, len(fields) - 1, "value")
        # EPANET has turned these hours into seconds before it applies its tolerance.
        tolerance = TOLERANCE * (1.0 if quantity in ("fill_time", "drain_time") else unit)
        condition = _compare(quantity, name, _relation(fields[4]), datum + value * unit, tolerance)
        return replace(condition, is_level=bool(keyword(fields[3], "LEVEL", "PRES")))

    def _of_system(self, fields: list[str]) -> Condition:
        relation, word = _relation(fields[3]), keyword(fields[2], "DEMA", "TIME", "CLOCKTIME")
        if word == "DEMA":
            flow = number(fields, len(fields) - 1, "demand") * self.units.flow
            return _compare("demand", "", relation, flow, TOLERANCE * self.units.flow)
        if not word:
            raise RowError(f"{shown(fields[2])} is not DEMAND, TIME or CLOCKTIME.")
        try:
            time = int(parse_time(" ".join(fields[4:])))
        except ValueError as error:
            raise RowError(str(error)) from None
        spans = {"<": (-inf, time - 1), "<=": (-inf, time), ">": (time + 1, inf), ">=": (time, inf)}
        low, high = spans.get(relation, (time, time))
        return Condition("time" if word == "TIME" else "clock", "", low, high, relation == "<>")

    def _of_node(self, name: str, text: str) -> tuple[Quantity, float, float]:
        """The quantity, its unit, and the datum that it counts from."""
        node, units = self.network.nodes[self.network.node_index[name]], self.units
        is_tank = not isinstance(node, Junction) and node.floor is not None
        base = (
            node.elevation
            if isinstance(node, Junction)
            else node.head
            if node.floor is None
            else node.floor
        )
        word = keyword(text, "DEMA", "HEAD", "GRADE", "LEVEL", "PRES", "FILL", "DRAI")
        if word in ("HEAD", "GRADE", "LEVEL", "PRES"):
            unit = units.pressure if word == "PRES" else units.length
            return "head", unit, base if word in ("LEVEL", "PRES") else 0.0
        if word == "DEMA" and (is_tank or (isinstance(node, Junction) and not node.emitter)):
            return "demand", units.flow, 0.0
        if word == "DEMA":
            raise RowError(f"test the FLOW in a link in place of the DEMAND of {shown(name)}.")
        if word and is_tank:
            return "fill_time" if word == "FILL" else "drain_time", HOUR, 0.0
        raise RowError(f"node {shown(name)} has no {shown(text)}.")

    def _of_link(self, name: str, text: str) -> tuple[Quantity, float, float]:
        link = self.network.links[self.network.link_index[name]]
        if keyword(text, "FLOW"):
            return "flow", self.units.flow, 0.0
        if keyword(text, "SETT") and (unit := self._setting_unit(link)):
            return "setting", unit, 0.0
        raise RowError(f"link {shown(name)} has no {shown(text)} to compare with a number.")

    def _setting_unit(self, link: Pipe | Pump | Valve) -> float | None:
        if isinstance(link, Valve):
            return None if link.kind == "gpv" else self.units.setting(link.kind)
        return 1.0 if isinstance(link, Pump) else None

    def _action(self, row: Row) -> list[LinkAction]:
        fields = row.fields
        if len(fields) != 6:
            raise RowError("write an action such as THEN PUMP P1 STATUS IS OPEN.")
        name = self.reading.link(row, 2)
        if is_check_valve(self.reading, name):
            raise RowError(f"pipe {shown(name)} is a check valve, which cannot be controlled.")
        link = self.network.links[self.network.link_index[name]]
        if word := keyword(fields[5], "OPEN", "CLOSED", "ACTIVE"):
            status = LinkAction(name, "open" if word == "OPEN" else "closed")
            return [] if word == "ACTIVE" else [status]  # EPANET does nothing for ACTIVE
        value = number(fields, 5, "setting")
        if isinstance(link, Pipe):
            return [LinkAction(name, "open" if value else "closed")]
        if value < 0 or not (unit := self._setting_unit(link)):
            raise RowError(f"link {shown(name)} cannot be set to {fields[5]}.")
        return [LinkAction(name, setting=value * unit)]


def _relation(text: str) -> str:
    word = keyword(text, "=", "<>", "<=", ">=", "<", ">", *_SYNONYMS)
    if not word:
        raise RowError(f"{shown(text)} is not a comparison, such as BELOW, IS or >=.")
    return _SYNONYMS.get(word, word)


def _compare(
    quantity: Quantity, name: str, relation: str, value: float, tolerance: float
) -> Condition:
    """As in EPANET, where `<` is the lenient one and `<=` the strict one."""
    low, high = value - tolerance, value + tolerance
    spans = {"<": (-inf, high), "<=": (-inf, low), ">": (low, inf), ">=": (high, inf)}
    return Condition(quantity, name, *spans.get(relation, (low, high)), relation == "<>")
