"""The section that says what was assumed, and what is needed to repeat the run."""

from collections.abc import Iterable
from pathlib import Path

from hydraulics.model.network import Network
from optimizer.output.content.summary import versions
from optimizer.output.content.wording import counted
from optimizer.output.report.limits import limit_pairs, own_limits
from optimizer.output.report.parts import FirstPage, Pairs, Section
from optimizer.problem.case import Case
from optimizer.problem.decisions import Size

_FRICTION = {"epanet": "EPANET's", "colebrook": "Colebrook's", "haaland": "Haaland's"}
_MADE_UP = (
    "The prices are made up. The cost is no basis for a budget, and real prices may favour other "
    "sizes."
)


def inputs_section(case: Case, files: Iterable[Path]) -> Section:
    """For a study, which has no section of criteria."""
    each_load = "Outside the period, each load" if case.period else "Each load"
    pairs = {
        "Network": network_text(case.network),
        "Head loss": head_loss_law(case.network.headloss, case.network.friction),
        "Loads": "; ".join(each.description(case.loads, case.units) for each in case.scenarios),
        **limit_pairs(case),
        "Assumptions": f"{each_load} is a steady state, with tanks held at their level. Sizes "
        "are bores. Cost counts only what the design changes, at the catalogue's prices.",
    }
    stated = Pairs({label: text for label, text in pairs.items() if text} | _record(case, files))
    return Section("Inputs", [stated, *own_limits(case)], appendix=True)


def record_section(case: Case, files: Iterable[Path]) -> Section:
    return Section("Inputs", [Pairs(_record(case, files))], appendix=True)


def first_page(case: Case | None) -> FirstPage:
    if case is None:
        return FirstPage()
    offers = {id(each.options): each.options for each in case.pipe_decisions}
    return FirstPage(case.report, price_flags(x.size for offer in offers.values() for x in offer))


def price_flags(sizes: Iterable[Size | None]) -> list[str]:
    return [_MADE_UP] if any(size and size.made_up_price for size in sizes) else []


def network_text(network: Network) -> str:
    parts = {
        "junction": network.junctions,
        "source": network.sources,
        "pipe": network.pipes,
        "pump": network.pumps,
        "valve": network.valves,
    }
    return ", ".join(counted(len(items), name) for name, items in parts.items() if items)


def head_loss_law(law: str, friction: str) -> str:
    name = law.title().replace("Generalized-", "Generalized ")
    return name + f", with {_FRICTION[friction]} friction factor" * (law == "darcy-weisbach")


def versions_text() -> str:
    return ", ".join(f"{name} {version}" for name, version in versions().items())


def _record(case: Case, files: Iterable[Path]) -> dict[str, str]:
    """What is needed to repeat the run."""
    pairs = {
        "Input files": ", ".join(path.name for path in files),
        "Hash of the case": case.digest,
        "Versions": versions_text(),
    }
    return {label: text for label, text in pairs.items() if text}
