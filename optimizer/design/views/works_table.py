"""works.csv: a row for each site."""

from collections.abc import Sequence

from optimizer.design.analysis.sites import Site
from optimizer.design.analysis.solved import size_label
from optimizer.output.content.table import Column, Table
from optimizer.output.content.wording import listed
from optimizer.problem.case import Case


def works_table(case: Case, sites: Sequence[Site]) -> Table:
    return Table(
        "works",
        [
            Column.of("site", [site.number for site in sites]),
            Column.of("pipes", [len(site.pipes) for site in sites]),
            Column.measured("length", [site.length for site in sites], case.units, "length"),
            Column.of("works", [_what_is_done(case, site) for site in sites]),
            Column.of("pipe_cost", [site.pipe_cost for site in sites], case.currency),
            Column.of("site_cost", [site.site_cost for site in sites], case.currency),
            Column.of("cost", [site.cost for site in sites], case.currency),
            Column.of("pipe_ids", [listed(site.pipes) for site in sites]),
        ],
    )


def with_sites(design: Table, sites: Sequence[Site]) -> Table:
    """design.csv, with the site of each pipe that is worked on."""
    site_of = {pipe: site.number for site in sites for pipe in site.pipes}
    column = Column.of("site", [site_of.get(pipe) for pipe in design["pipe"]])
    return Table(design.name, [*design.columns, column])


def _what_is_done(case: Case, site: Site) -> str:
    options = {choice.option: None for choice in site.choices}
    ordered = sorted(options, key=lambda each: (each.action, each.size.bore if each.size else 0))
    texts = (f"{x.action} {size_label(case, x)}" if x.size else x.action for x in ordered)
    return ", ".join(dict.fromkeys(texts))
