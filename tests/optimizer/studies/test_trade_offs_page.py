import re
import shlex

from tests.support.outputs import CASES, pipesize, read_rows


def test_the_commands_and_examples_in_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (CASES.parent / "docs" / "trade-offs.md").read_text(encoding="utf-8")
    for command in re.findall("^pipesize (.*)", page, re.MULTILINE):
        assert pipesize(*shlex.split(command)).exit_code == 0, command
    assert len(read_rows(tmp_path / "comparison" / "differences.csv")) > 0
    names = {}
    exec(re.search("```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["front"].plot().data[0].x[0] == names["front"].front["cost"][0]
    assert list(names["curve"].plot().data[0].x) == [5, 10, 15]
    assert "larger" in [each.name for each in names["compare"]("knee", "large-fire").plot().data]
