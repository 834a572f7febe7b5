"""The section that shows how the demands were worked out."""

from collections.abc import Mapping

from optimizer.report.parts import Part, Rows, Section
from optimizer.results.allocation_tables import CAPTIONS
from optimizer.results.table import Table


def allocation_sections(tables: Mapping[str, Table]) -> list[Section]:
    """One, or none where the case has no uses."""
    parts: list[Part] = [
        Rows(tables[name].filled(), caption, folded=name != "uses")
        for name, caption in CAPTIONS.items()
        if name in tables
    ]
    return [Section("Demands", parts)] if parts else []
