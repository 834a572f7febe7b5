import subprocess
import sys

from tests.support.outputs import CASES

SCRIPT = """
import numba
from optimizer.cli.first_run import note_compiling

note_compiling()
double = numba.njit(cache=True)(lambda x: 2 * x)
halve = numba.njit(cache=True)(lambda x: x / 2)
print(double(2), halve(2))
"""


def test_compiling_is_noted_once_and_loading_from_disk_is_not(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path.append({str(tmp_path)!r}); import script",
    ]
    first, second = (
        subprocess.run(command, cwd=CASES.parent, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert (first.stderr.count("Compiling"), first.stdout) == (1, "4 1.0\n")
    assert (second.stderr, second.stdout) == ("", "4 1.0\n")
