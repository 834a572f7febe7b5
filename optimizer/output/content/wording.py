"""Figures and findings in words, in the case's units."""

from math import floor, isfinite, log10
from typing import Any

from hydraulics.common.units import Kind, Units
from hydraulics.model.reach import VACUUM
from optimizer.evaluation.verdict import Finding
from optimizer.problem.case import Case
from optimizer.problem.limits import KINDS


def number(value: float) -> str:
    """Two decimals, or more where a small value would otherwise read as zero."""
    if not isfinite(value):
        return "n/a"
    decimals = min(1 - floor(log10(abs(value))), 4) if 0 < abs(value) < 0.1 else 2
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def quantity(units: Units, kind: Kind, value: float) -> str:
    """An SI value in the given units, with their label."""
    return f"{number(units.from_si(kind, value))} {units.label(kind)}"


def money(value: float, currency: str) -> str:
    return f"{value:,.{0 if abs(value) >= 1000 or value % 1 == 0 else 2}f} {currency}".strip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(ids: list[str], most: int = 1000) -> str:
    """For one cell of a table."""
    return ", ".join(ids[:most]) + (", …" if len(ids) > most else "")


def easing(case: Case) -> str:
    """What `no_worse` does in this case; empty without it."""
    if (rule := case.no_worse) is None:
        return ""
    if not rule.waivers:
        return "The network as it stands breaks no limit, so none is eased."
    less = f", less {counted(len(rule.without), 'new link')}," if rule.without else ""
    text = (
        f"{counted(len(rule.waivers), 'limit')} eased: where the network as it stands"
        f"{less} breaks a limit "
        "in a load, a design need only do as well"
    )
    if rule.allowance:
        text += f", with an allowance of {quantity(case.units, 'pressure', rule.allowance)}"
    if rule.borderline:
        narrowly = quantity(case.units, "pressure", rule.borderline)
        text += f". The same goes for a pressure that passes by less than {narrowly}"
    return f"{text}."


def place(case: Case, finding: Finding) -> str:
    load = None if finding.load is None else case.load_name(finding.load)
    text = limit_at(finding.limit, finding.id, load)
    if finding.kind.element and finding.limit != "refill":  # a refill is missed at no one hour
        text += at_hour(finding.hour)
    if nudge := finding.demand_factor - 1:
        text += f", only with demands {abs(nudge) * 100:.3g}% {'higher' if nudge > 0 else 'lower'}"
    return text


def hour_text(hour: float) -> str:
    return f"{hour:.2f}".rstrip("0").rstrip(".")


def at_hour(hour: float | None) -> str:
    """With a space before it. A steady load has no hour, and gives nothing."""
    return "" if hour is None else f" at hour {hour_text(hour)}"


def limit_at(limit: str, culprit: str, load: str | None) -> str:
    """Such as: minimum pressure at node "7" in load "fire 6+7"."""
    name, item = KINDS[limit].prose, KINDS[limit].element
    where = f' {"at" if item == "node" else "in"} {item} "{culprit}"' if item else ""
    return name + where + ("" if load is None else f' in load "{load}"')


def is_starved(finding: Finding) -> bool:
    """Whether the pressure is so far below a vacuum that it only says that no water arrives."""
    return finding.limit == "min_pressure" and finding.value < VACUUM


def describe(case: Case, finding: Finding) -> str:
    """The limit, where and when it binds, and the value against the bound."""
    kind = finding.kind.quantity
    hour = hour_text(finding.hour or 0.0)
    if finding.limit == "chatter":
        count = f"it has switched {finding.value:,.0f} times by hour {hour}"
        return f'{place(case, finding)}: the controls on link "{finding.id}" chatter, and {count}'
    if finding.limit == "convergence" and finding.hour is not None:
        return f"{place(case, finding)}: the run cannot go on after hour {hour}"
    if finding.limit == "convergence":
        return f"{place(case, finding)}: the solve did not converge"
    if is_starved(finding):
        return f"{place(case, finding)}: the demand cannot be delivered"
    if kind is None:
        return f"{place(case, finding)}: {finding.value:g} against {finding.bound:g}"
    value, bound = (quantity(case.units, kind, each) for each in (finding.value, finding.bound))
    if finding.limit == "refill":
        value = f"at most {value} in the second half,"
    return f"{place(case, finding)}: {value} against {bound}"


def detail(case: Case, finding: Finding) -> str:
    """What follows the limit's name in its description."""
    return describe(case, finding).removeprefix(finding.kind.prose)


def record(case: Case, finding: Finding) -> dict[str, Any]:
    """A finding as a row of a table, or an object in result.json."""
    kind = finding.kind.quantity
    scale = case.units.from_si(kind, 1.0) if kind else 1.0
    hour = finding.hour and round(finding.hour, 5)
    timing = {"hour": hour, "demand_factor": finding.demand_factor} if case.period else {}
    return {
        "limit": finding.limit,
        "load": None if finding.load is None else case.load_name(finding.load),
        "id": finding.id or None,
        "value": finding.value * scale,
        "bound": finding.bound * scale,
        "slack": finding.slack * scale,
        "unit": case.units.label(kind) if kind else None,
        **timing,
    }
