"""`plan`, against every plan in two phases with its designs solved by EPANET."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

from optimizer import InputError, check, load_case, plan
from optimizer.cli.application import app
from optimizer.jobs import runner
from tests.support import epanet, old_town
from tests.support.old_town import DESIGNS, case_keys, costs, row_of, shortfalls, town

QUICK = {"evaluations": 8000, "threads": 1}


def every_plan(seed, site, budgets):
    """The rows of the designs after each phase, for the plans that keep the rules."""
    is_early = np.array(list(itertools.product((0, 1), repeat=DESIGNS.shape[1])))
    first = row_of(DESIGNS[:, None] * is_early).ravel()
    both = np.repeat(np.arange(len(DESIGNS)), len(is_early))
    cost, fails = costs(seed, site), shortfalls(seed) > 0
    spent = cost[first], cost[first] + cost[both - first]
    is_harmless = ~((fails[first] > fails[0]) | (fails[both] > fails[first])).any(axis=1)
    allowed = is_harmless & (spent[0] <= budgets[0]) & (spent[1] <= sum(budgets))
    return first[allowed], both[allowed]


def best_of(seed, first, both):
    """The loads failing after each phase, and the shortfall over both."""
    failing, short = (shortfalls(seed) > 0).sum(axis=1), shortfalls(seed).sum(axis=1)
    total = short[first] + short[both]
    best = np.lexsort((total, failing[both], failing[first] + failing[both]))[0]
    return [failing[first[best]], failing[both[best]]], total[best]


PLANS = [(1, 0, (25_000, 50_000)), (8, 9000, (45_000, 50_000)), (2, 9000, (25_000, 50_000))]


@pytest.mark.parametrize(("seed", "site", "budgets"), PLANS)
def test_two_phases_equal_enumeration(seed, site, budgets):
    phases = plan(town(seed, site), budgets, **QUICK).phases
    failing, shortfall = best_of(seed, *every_plan(seed, site, budgets))
    assert phases["loads_failing"].tolist() == [(shortfalls(seed)[0] > 0).sum(), *failing]
    assert phases["shortfall"][1:].sum() == pytest.approx(shortfall, abs=0.05)
    assert (phases["cost"] <= phases["budget"]).all()


def test_in_each_of_those_the_best_first_phase_would_spoil_the_second():
    def is_spoiled(seed, site, budgets):
        first, both = every_plan(seed, site, budgets)
        failing, short = (shortfalls(seed) > 0).sum(axis=1), shortfalls(seed).sum(axis=1)
        greedy = first == first[np.lexsort((short[first], failing[first]))[0]]
        return best_of(seed, first[greedy], both[greedy])[0] != best_of(seed, first, both)[0]

    assert all(itertools.starmap(is_spoiled, PLANS))


@pytest.mark.parametrize(("seed", "site", "budgets"), PLANS[:2])
def test_the_files_tell_one_story(tmp_path, seed, site, budgets):
    (tmp_path / "old.yaml").write_text(yaml.safe_dump(case_keys(seed, site)))
    arguments = ["plan", str(tmp_path / "old.yaml"), "--budget", ",".join(map(str, budgets))]
    options = ["--evaluations", "8000", "--threads", "1", "--out", str(out := tmp_path / "out")]
    assert CliRunner().invoke(app, arguments + options).exit_code == 0
    phases, works, design, cures = (
        pd.read_csv(out / f"{name}.csv", dtype={"pipe": str}).rename(columns=lambda x: x.split()[0])
        for name in ("phases", "works", "design", "cures")
    )
    assert phases["budget"].tolist() == [0, budgets[0], sum(budgets)]
    for phase in phases.itertuples():
        so_far = check(tmp_path / "old.yaml", out / phase.design)
        short = shortfalls(seed)[row_of(so_far.choices)]
        assert phase.loads_failing == np.count_nonzero(short)
        assert phase.shortfall == pytest.approx(short.sum(), abs=0.05)
        built = design[design["phase"] <= phase.phase]
        assert list(built["pipe"]) == list(so_far.design.query("action != 'keep'")["pipe"])
        sites = sum(old_town.count_sites(x) for _, x in built.groupby("phase")["pipe"])
        assert phase.cost == pytest.approx(built["cost"].sum() + site * sites)
        assert phase.cost == pytest.approx(works["cost"][works["phase"] <= phase.phase].sum())
        assert (cures["phase"] == phase.phase).sum() == phase.loads_cured
    twins = (design["action"] == "parallel").sum()
    assert len(epanet.solve(out / "design.inp").flow) == len(old_town.ENDS) + twins
    figures = json.loads((out / "result.json").read_text())
    assert (figures["command"], figures["sites"]) == ("plan", len(works))
    assert figures["cost"] == figures["pipe_cost"] + figures["site_cost"] == phases["cost"].max()
    report = (out / "report.html").read_text("utf-8")
    assert "Failures against money" in report and works["cures"].dropna().iloc[0] in report


def test_a_load_that_passes_is_not_broken():
    """Every work that would help the fires lifts G over its maximum in the first load."""
    keys = case_keys(1)
    today = check(keys).nodes.set_index("node")["pressure"]["G"]
    keys["loads"] = {"day": {"limits": {"nodes": {"G": {"max_pressure": today + 0.01}}}}}
    keys["fire"]["limits"] = {"nodes": {"G": {"max_pressure": "none"}}}
    free, held = (plan(each, 200_000, **QUICK) for each in (case_keys(1), keys))
    assert free.nodes.set_index("node")["pressure"]["G"] > today + 0.01
    assert held.loads.set_index("load")["feasible"]["day"] == "yes"
    assert 0 < held.phases["shortfall"][1] < held.phases["shortfall"][0]


def test_money_carries_on():
    late, at_once = plan(town(1), [1, 60_000], **QUICK), plan(town(1), 60_001, **QUICK)
    assert late.phases["cost"][1] == 0
    assert late.choices.tolist() == at_once.choices.tolist() and late.cost > 0


def test_a_stopped_plan_goes_on_to_the_same_end(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr(runner, "_CHECKPOINT_SHARE", np.inf)
    case, budgets, saved = town(2, 9000), (45_000, 50_000), {"checkpoint": tmp_path / "c.npz"}

    def stop(now):
        if now.evaluations > 5000:
            raise KeyboardInterrupt

    assert plan(case, budgets, progress=stop, **saved, **QUICK).interrupted
    with pytest.raises(InputError, match="--budget 45000,50000, not --budget 45000"):
        plan(case, 45_000, resume=True, **saved, **QUICK)
    notes = []
    resumed = plan(case, budgets, resume=True, notify=notes.append, **saved, **QUICK)
    whole = plan(case, budgets, evaluations=QUICK["evaluations"], threads=2)
    assert notes[0].startswith("Resuming") and resumed.design.equals(whole.design)
    assert (
        json.loads(resumed.to_json())["evaluations"] == json.loads(whole.to_json())["evaluations"]
    )


def test_islands_exchange_plans():
    seed, site, budgets = PLANS[0]
    result = plan(town(seed, site), budgets, islands=2, **QUICK)
    expected = best_of(seed, *every_plan(seed, site, budgets))[0]
    assert result.phases["loads_failing"].tolist()[1:] == expected


def test_ample_money_buys_the_cheapest_full_cure():
    cheapest = costs(6, 9000)[~shortfalls(6).any(axis=1)].min()
    assert plan(town(6, 9000), 1e6, **QUICK).cost == pytest.approx(cheapest)


def test_with_no_failure_nothing_is_built(tmp_path):
    result = plan(town(1, fire=None), 50_000, threads=1)
    assert result.cost == 0 and "nothing to build" in repr(result)
    assert "phases.csv" in result.save(tmp_path).files


def test_a_budget_that_helps_nothing_is_warned_of(tmp_path):
    """The pipe to G, which has no limit, changes no other pressure."""
    rule = {"pipes": ["8"], "actions": ["keep", "parallel"]}
    limits, fire = {"min_pressure": 20, "exempt": ["G"]}, {"hydrants": ["F"], "flow": 12}
    case = town(1, design=[rule], limits=limits, fire=fire)
    result = plan(case, 1e5, evaluations=2000, threads=1)
    assert result.phases["loads_failing"].min() > 0 and result.cost == 0
    result.save(tmp_path)
    assert "buys nothing that was found to help" in (tmp_path / "report.html").read_text("utf-8")


def test_a_period_is_one_of_the_loads():
    period = {"duration": "24 h", "pattern": [1] * 12 + [5] * 12}
    case = town(1, fire=None, extended_period=period)
    result = plan(case, [1000, 150_000], evaluations=30_000, threads=1)
    assert result.phases["loads_failing"].tolist() == [1, 1, 0]
    assert check(case, result).feasible and not check(case).feasible


@pytest.mark.parametrize(
    ("budget", "message"),
    [
        (500, "a budget of 500 buys nothing: the cheapest work on offer costs {least:,}, with its"),
        ("500,000", "seems to group its digits"),
        ("5e4,lots", '"lots" in the budget is not a sum'),
        ([-1], "not a sum"),
        (float("nan"), "not a sum"),
        ([], "0 phases"),
    ],
)
def test_a_bad_budget_is_refused(budget, message):
    with pytest.raises(InputError) as error:
        plan(town(1, 9000), budget)
    assert message.format(least=costs(1, 9000)[1:].min()) in str(error.value)


def test_pipes_that_must_be_laid_are_refused():
    with pytest.raises(InputError, match=r'pipes "8" must be laid\. Add `keep`'):
        plan(load_case(case_keys(1, design=[{"pipes": ["8"]}])), 50_000)


def test_a_plan_has_every_table_of_a_result():
    result = plan(town(1, 0), 25_000, evaluations=500, threads=1)
    checked = check(result.case, result, threads=1)
    assert all(hasattr(result, name) for name in dir(checked) if not name.startswith("_"))
    steps = result.size_steps.dropna(subset="size_up")
    assert len(steps) and steps.equals(checked.size_steps.dropna(subset="size_up"))
