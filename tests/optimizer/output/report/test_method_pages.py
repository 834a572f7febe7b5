import pytest

from optimizer import rate_hydrants, size_main, size_tank
from tests.support.method_cases import example
from tests.support.outputs import CASES, HOSTILE, chain, write_case


def drawn(page, title):
    """Each trace of a chart by its name, as Plotly holds it."""
    traces = page.get_by_role("img", name=title).evaluate("plot => plot.data")
    return {trace["name"]: trace for trace in traces}


def fits_a_phone(page):
    page.set_viewport_size({"width": 380, "height": 700})
    return page.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_the_tanks_report_draws_the_mass_curve_and_shows_the_allocation(open_report):
    page = open_report(size_tank(CASES / "village.yaml", threads=1))
    assert "60.12 m" in page.inner_text(".facts")
    assert page.locator("h2").all_inner_texts()[:4] == ["Volume", "Level", "Demands", "Inputs"]
    curve = drawn(page, "Mass curve")
    assert curve["used"]["y"][-1] == pytest.approx(1125)
    gaps = [curve[f"largest {name}"]["y"] for name in ("surplus", "deficit")]
    assert sum(abs(high - low) for low, high in gaps) == pytest.approx(258.75)
    assert fits_a_phone(page)


def test_the_hydrants_map_shows_each_flow_and_keeps_ids_as_text(open_report, tmp_path):
    case = chain(HOSTILE, fire={"hydrants": "all", "flow": 30})
    result = rate_hydrants(write_case(tmp_path, case), [2, 1], threads=1)
    page = open_report(result)
    assert page.locator("b, i").count() == 0
    assert "below the required" in page.inner_text(".map .legend")
    page.fill(".find", HOSTILE[0])
    assert f"available: {result.hydrants.available[0]:.2f} L/s" in page.inner_text(".found")
    labels = page.locator(".map .annotation").all_text_contents()
    assert any(label.startswith(f"{HOSTILE[0]}: ") and label.endswith(" L/s") for label in labels)
    assert HOSTILE[0] in page.locator(".chart .xtick").all_text_contents()
    assert fits_a_phone(page)


def test_a_gravity_mains_report_draws_its_chambers_and_head_lines(open_report, tmp_path):
    page = open_report(
        size_main(write_case(tmp_path, example("gravity_main", main__chambers=[500])))
    )
    profile = drawn(page, "Head line over the ground")
    assert (profile["chamber"]["x"], profile["chamber"]["y"]) == ([500], [138])
    assert profile["head line, one size"]["y"][-1] == 120
    assert drawn(page, "Cost of the pipe, reach 2")["cheapest"]["x"] == [250]
    assert "DN250" in page.locator(".rows", has_text="Where each size is laid").inner_text()
    assert fits_a_phone(page)


def test_a_pumped_mains_report_marks_the_cheapest_size(open_report, tmp_path):
    case = example("pumped_main")
    case["catalogues"]["iron"]["sizes"][3]["name"] = HOSTILE[0]
    page = open_report(size_main(write_case(tmp_path, case)))
    [place] = drawn(page, "Life-cycle cost")["cheapest"]["x"]
    ticks = page.get_by_role("img", name="Life-cycle cost").locator(".xtick")
    assert ticks.all_text_contents()[place] == HOSTILE[0]
    assert len(drawn(page, "Pump and system curves")["duty point"]["x"]) == 2
    assert fits_a_phone(page)
