import pytest

from tests.support.case_files import CATALOGUE, INP, LOOP, refusal

BASE = LOOP + CATALOGUE


def menu(decision):
    return [(o.action, o.size and round(o.size.bore * 1000), o.cost) for o in decision.options]


def test_options_run_from_omit_to_the_largest_new_pipe(load):
    rule = "actions: [new, parallel, reline, keep, omit], reline: {cost: 7, roughness: 120}"
    (decision,) = load(BASE + f"design: [{{pipes: [3], max_diameter: 150, {rule}}}]").decisions
    assert menu(decision) == [
        *(("omit", None, 0), ("keep", None, 0), ("reline", None, 7)),
        *(("parallel", 100, 20), ("parallel", 150, 30), ("new", 100, 20), ("new", 150, 30)),
    ]
    assert decision.options[2].roughness == 120


def test_a_later_rule_takes_its_pipes_from_an_earlier_one(load):
    rules = "[{pipes: [5, 4, 2], same_size: true}, {pipes: {tag: main}, min_diameter: 150}]"
    decisions = load(BASE + f"design: {rules}").decisions
    assert [d.pipes for d in decisions] == [("1",), ("2",), ("4", "5")]
    assert [len(d.options) for d in decisions] == [2, 2, 3]


def test_a_tag_comes_from_the_inp(load):
    case = load("network: n.inp\ndesign: [{pipes: {tag: old}}]\n" + CATALOGUE, n_inp=INP)
    assert [d.pipes for d in case.decisions] == [("2",)]


def test_several_catalogues_are_ranked_together_by_bore(load):
    text = (
        BASE + "  iron: [{diameter: 125, cost: 50}]\ndesign: [{pipes: [1], catalogue: [pe, iron]}]"
    )
    assert [bore for _, bore, _ in menu(load(text).decisions[0])] == [100, 125, 150, 200]


def test_a_bound_in_other_units_keeps_the_size_that_equals_it(load):
    text = BASE.replace("diameter: 150, cost", "diameter: 152.4, cost")
    case = load(text + "design: [{pipes: [1], min_diameter: 6 in, max_diameter: 6 in}]")
    assert menu(case.decisions[0]) == [("new", 152, 30)]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("pipes: [11]", '"11", which is not a pipe. Did you mean "1"?'),
        ("pipes: [1, 1]", '"1" twice'),
        ("pipes: 1", 'must be "all" or a list'),
        ("pipes: []", "names no pipes"),
        ("pipes: {tag: Main}", 'Did you mean "main"?'),
        ("pipes: all, catalogue: pee", 'Did you mean "pe"?'),
        ("pipes: all, min_diameter: 300", "bores from 100 to 200 mm"),
        ("pipes: all, actions: []", "allows no action"),
        ("pipes: all, actions: [paralel]", 'Did you mean "parallel"?'),
        ("pipes: all, actions: [reline]", "needs `reline"),
        ("pipes: all, reline: {cost: 1, roughness: 100}", "do not list it"),
    ],
)
def test_a_bad_rule_gives_one_error(load, rule, message):
    (line,) = refusal(load, BASE + f"design: [{{{rule}}}]").splitlines()
    assert message in line


def test_a_pipe_with_no_diameter_can_only_be_laid_or_left_out(load):
    text = BASE.replace("900, diameter: 100", "900")
    assert load(text + "design: [{pipes: [5], actions: [omit, new]}]").decisions
    assert 'no diameter: "5"' in refusal(load, text + "design: [{pipes: all, actions: [keep]}]")
    assert 'diameter of pipe "5"' in refusal(load, text)


def test_a_laid_pipe_needs_a_roughness_from_somewhere(load):
    text = BASE.replace("  roughness: 130\n", "") + "design: [{pipes: all}]"
    assert "no roughness" in refusal(load, text)
    assert load(text.replace(", cost", ", roughness: 140, cost")).decisions


def test_a_size_cannot_be_listed_twice(load):
    assert '"100 mm" is repeated' in refusal(load, BASE.replace("150, cost", "100, cost"))
