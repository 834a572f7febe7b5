"""Whole reports, as a reviewer gets them: held against their CSV files, and printed."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from pytest import approx

from benchmarks.towns import town_case
from optimizer import check, load_case, optimize, plan
from tests.support.outputs import CASES, chain, figures, loaded, read_rows

# For each table of a report, its headings and the columns of the CSV file that they show.
SHOWN = {
    "schedule": {x: x for x in ("pipe", "from", "to", "length", "nominal", "bore", "cost")},
    "bill": {x: x for x in ("size", "pipes", "length", "price", "cost")},
    "works": {x: x for x in ("site", "pipes", "length", "cost")},
    "compliance": {"at": "id", "required": "bound", "achieved": "value", "met": "met"},
    "waivers": {"at": "id", "present": "present", "designed": "designed"},
    "fires": {"hydrant": "hydrant", "flow": "flow", "residual": "residual"},
    "fires before": {
        "residual before": "residual_before",
        "residual after": "residual",
        "lowest elsewhere before": "lowest_elsewhere_before",
        "lowest elsewhere after": "lowest_elsewhere",
    },
}
PAPERS = {"A4": "595", "Letter": "612"}  # their widths, in points


def bare(heading):
    return heading.partition(" (")[0]


def table_of(page, name):
    """The last that shows this file, which is the whole where an extract comes first."""
    rows = page.locator(f"[data-table={name}] table").last.evaluate(
        "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return [dict(zip(map(bare, rows[0]), row, strict=True)) for row in rows[1:]]


def reads_as(text, value):
    """A figure may be rounded for reading, to the decimals that it shows."""
    if text == str(value) or not re.fullmatch(r"-?[\d,]+(\.\d+)?", text):
        return text == str(value)
    return abs(float(text.replace(",", "")) - float(value)) < 0.5001 / 10 ** len(
        text.partition(".")[2]
    )


def agrees_with_its_files(page, folder, result, *kinds):
    for kind in ("schedule", "bill", "compliance", *kinds):
        name = kind.split()[0]
        shown = table_of(page, name)
        saved = [{bare(x): row[x] for x in row} for row in read_rows(folder / f"{name}.csv")]
        if "Total" in shown[-1].values():
            assert reads_as(shown.pop()["cost"], sum(float(row["cost"]) for row in saved))
        assert len(shown) == len(saved) > 0
        for on_page, in_file in zip(shown, saved, strict=True):
            for heading, column in SHOWN[kind].items():
                assert reads_as(on_page[heading], in_file[column]), (name, heading, in_file)
    schedule, figured = pd.read_csv(folder / "schedule.csv"), figures(result)
    assert schedule.filter(like="cost").sum().item() == approx(figured["pipe_cost"])
    assert f"{result.cost:,.0f}" in page.inner_text(".facts")
    assert f"grow by {100 * figured['safety']['demand']['holds']:g}%" in page.inner_text(
        ".recommendation"
    ).replace("less than 0.1", "0").replace("at least ", "")


def printed(page, folder, paper):
    """The text of each page. Every one is numbered, and no figure is cut from its caption."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs Poppler's pdftotext")
    page.pdf(path=folder / "report.pdf", format=paper)
    info, text = (
        subprocess.run(command, capture_output=True, check=True, cwd=folder).stdout.decode()
        for command in (["pdfinfo", "report.pdf"], ["pdftotext", "-layout", "report.pdf", "-"])
    )
    assert re.search(rf"Page size: +{PAPERS[paper]}", info)
    pages = [" ".join(each.split()) for each in text.split("\f")[:-1]]
    for number, each in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in each
    figures_ = page.locator("main figure:has(h3):has(figcaption)").evaluate_all(
        "all => all.map(x => ['h3', 'figcaption'].map(y => x.querySelector(y).textContent))"
    )
    for title, caption in figures_:
        assert any(title in x and " ".join(caption.split()[:4]) in x for x in pages), title
    assert page.inner_text(".cover .works h3") in pages[0]
    assert f"1 {page.locator('h2').first.inner_text()}" in pages[1]
    return pages


def lettered(page):
    """Each pipe of the schedule has its id and its size on some sheet."""
    texts = page.evaluate(
        """() => sheets.map(sheet => {
            sheet.draw();
            const labels = [...sheet.frame.querySelectorAll("text.pipe")];
            return labels.flatMap(x => x.textContent.split("  "));
        })"""
    )
    for row in table_of(page, "schedule")[:-1]:
        label = "twin " * (row["work"] == "twin") + row["nominal"]
        assert any({row["pipe"], label} <= set(sheet) for sheet in texts), row


def scale_bar_error(page, result, pipe):
    """A pipe's length by the scale bar, over its true length, less one."""
    network = result.case.network
    index = network.link_index[pipe]
    measured = page.evaluate(
        """link => {
            const [sheet] = sheets, bar = sheet.frame.querySelector(".scale");
            const drawn = lengthOf(sheet.plan.paths[link].map(sheet.place));
            return (drawn / bar.firstChild.getAttribute("width")) * bar.dataset.span;
        }""",
        index,
    )
    return measured / result.case.units.from_si("length", network.pipes[index].length) - 1


def test_the_town(open_report, tmp_path):
    result = optimize(CASES / "town.yaml", evaluations=3000, threads=1)
    page, folder = open_report(result), tmp_path / "out"
    agrees_with_its_files(page, folder, result, "fires")
    lettered(page)
    assert abs(scale_bar_error(page, result, "3-4")) < 0.02
    assert page.locator(".north").count() == 0
    first = printed(page, folder, "A4")[0]
    assert f"Lay 10 pipes (10,300 m), in sizes from DN90 to {result.bill['size'].iloc[-1]}" in first
    assert "The prices are made up" in first


def test_the_subdivision_makes_its_case_in_ten_pages(open_report, tmp_path, shared):
    job = shared / "jobs" / "subdivision"
    case = load_case(job / "case.yaml", {"report.project": "Ridge", "report.revision": "B"})
    pipes = pd.DataFrame({"pipe": [pipe for each in case.decisions for pipe in each.pipes]})
    design = pipes.merge(pd.read_csv(job / "known_design.csv"), how="left").fillna(
        {"action": "keep"}
    )
    result = check(case, design, threads=1)
    page, folder = open_report(result), tmp_path / "out"
    agrees_with_its_files(page, folder, result, "works", "fires", "waivers")
    lettered(page)
    assert len(table_of(page, "fires")) == 35 and len(table_of(page, "waivers")) == 12
    assert abs(scale_bar_error(page, result, "P-220")) < 0.02
    assert page.locator(".cover .north").count() == 1
    groups = page.locator("section", has=page.locator("h2", has_text="Warnings")).locator("h3")
    assert groups.first.inner_text() == "Caused by the design"
    assert "network.inp: " in page.inner_text("main") and str(shared) not in page.inner_text("main")
    for paper in PAPERS:
        pages = printed(page, folder, paper)
        assert next(n for n, each in enumerate(pages) if "Appendix A" in each) <= 10
        assert all("Ridge · Design check · revision B" in each for each in pages)


def test_the_reinforcement_has_a_sheet_for_each_site_and_every_hydrant(
    open_report, tmp_path, shared
):
    job = shared / "jobs" / "fire_plan"
    result = check(job / "buildable.yaml", job / "known_buildable.csv", threads=1)
    page, folder = open_report(result), tmp_path / "out"
    agrees_with_its_files(page, folder, result, "works", "fires before")
    lettered(page)
    titles = page.locator("main figure.works h3").all_text_contents()
    assert sorted(titles) == sorted(f"Site {number}" for number in range(1, 19))
    assert "56 of 249 hydrants fail" in page.inner_text(".recommendation")  # as EPANET finds
    pages = printed(page, folder, "Letter")
    listing = [each for each in pages if len(re.findall(r"J-\d+ 1,250 ", each)) > 1]
    assert len(listing) > 4 and all("Hydrant Flow" in each for each in listing)


def test_a_plan_in_phases_has_its_criteria_and_hydrants(open_report, tmp_path):
    case = chain(fire={"hydrants": "all", "flow": 12}, costs={"site": 100})
    for pipe, bore in zip(case["network"]["pipes"].values(), (150, 100), strict=True):
        pipe["diameter"] = bore
    case["design"][0]["actions"] = ["keep", "parallel"]
    result = plan(loaded(tmp_path, case), [25_000, 25_000], evaluations=300, threads=1)
    page, folder = open_report(result), tmp_path / "out"
    saved = read_rows(folder / "fires.csv")
    for shown, row in zip(table_of(page, "fires"), saved, strict=True):
        assert reads_as(shown["residual before"], row["residual_before (m)"])
        assert reads_as(shown["residual after"], row["residual (m)"])
    assert "Criteria and assumptions" in " ".join(printed(page, folder, "A4"))


def test_a_period(open_report, tmp_path):
    result = optimize(CASES / "hill_tank.yaml", evaluations=200, threads=1)
    page, folder = open_report(result), tmp_path / "out"
    agrees_with_its_files(page, folder, result)
    [reserve] = [row for row in table_of(page, "compliance") if row["limit"] == "reserve"]
    [tank] = [{bare(x): row[x] for x in row} for row in read_rows(folder / "tanks.csv")]
    assert reads_as(reserve["achieved"], tank["lowest"]) and reads_as(
        reserve["required"], tank["reserve"]
    )
    assert figures(result)["safety"]["demand"]["loads"] == len(result.case.loads)
    assert "0.12 EUR a kWh" in " ".join(printed(page, folder, "A4"))


def test_split_pipes(open_report, tmp_path):
    case = chain(design=[{"pipes": "all", "catalogue": "pvc", "split": True}])
    result = optimize(loaded(tmp_path, case), evaluations=500, threads=1)
    page, folder = open_report(result), tmp_path / "out"
    agrees_with_its_files(page, folder, result)
    lettered(page)
    pieces, design = table_of(page, "schedule")[:-1], read_rows(folder / "design.csv")
    assert len(pieces) > 2
    assert [(x["pipe"], x["from"], x["to"]) for x in pieces] == [
        (x["link"], x["from"], x["to"]) for x in design
    ]
    assert "Lay 2 pipes (1,500 m)" in printed(page, folder, "Letter")[0]


def test_the_title_block_stays_text_and_made_up_prices_are_flagged(open_report, tmp_path):
    keys = ("project", "client", "prepared_by", "checked_by", "number", "revision", "date", "notes")
    block = {key: f'"}}</style><i>{key}\\' for key in keys}
    case = chain(report=block)
    case["catalogues"]["pvc"] = {"sizes": case["catalogues"]["pvc"], "made_up_prices": True}
    page = open_report(check(loaded(tmp_path, case), [2, 1], threads=1))
    assert page.locator("i").count() == 0
    assert all(text in page.inner_text(".cover") for text in block.values())
    pages = printed(page, tmp_path, "A4")
    assert "The prices are made up" in pages[0] and block["project"] in pages[1]


def test_zooming_in_on_a_crowded_plan_letters_its_pipes(open_report, tmp_path):
    case = load_case(town_case(tmp_path, 400, 1))
    page = open_report(
        check(case, [x.first_guess(case.network) for x in case.decisions], threads=1)
    )
    named = page.locator(".cover text.pipe", has_text=re.compile(r"^P\d"))
    assert named.count() == 0 < page.locator(".cover text.pipe").count()
    assert page.locator(".scale").count() == 0 and "schematic" in page.inner_text(".cover")
    for _ in range(3):
        page.get_by_label("Zoom in").click()
    assert named.count() > 0
    covered = page.evaluate("sheets.slice(1).flatMap(sheet => sheet.works)")
    assert sorted(covered) == list(range(len(case.network.pipes)))
