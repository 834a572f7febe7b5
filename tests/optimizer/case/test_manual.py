import re
from pathlib import Path

from hydraulics.units import FACTORS
from optimizer.case import caps
from optimizer.case.schema import case_schema

DOCS = Path(__file__).parents[3] / "docs"
FORMAT, UNITS, TABLES = (
    (DOCS / f"{page}.md").read_text(encoding="utf-8") for page in ("case-format", "units", "tables")
)
METHOD = "".join(
    (DOCS / f"{page}.md").read_text(encoding="utf-8")
    for page in ("demands", "tank", "mains", "chambers-ageing-energy")
)


def test_the_example_loads_without_a_warning(load):
    case = load(re.search(r"```yaml\n(.*?)```", FORMAT, re.DOTALL)[1])
    assert (len(case.decisions), len(case.loads), case.warnings) == (2, 3, ())


def test_every_key_and_unit_is_in_the_manual():
    schema, words = case_schema(), set(re.findall(r"\w+", FORMAT + UNITS + TABLES + METHOD))
    assert {
        key for part in (schema, *schema["$defs"].values()) for key in part["properties"]
    } <= words
    assert all(unit in UNITS for kind in FACTORS for unit in FACTORS[kind])


def test_the_manual_states_every_size_limit():
    table = FORMAT.partition("## Size limits")[2]
    for name, most in vars(caps).items():
        if name.isupper() and name not in ("MEGABYTE", "LARGEST_NUMBER", "ERRORS"):
            assert (f"{most // caps.MEGABYTE} MB" if "BYTES" in name else f"{most:,}") in table
