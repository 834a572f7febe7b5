from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's networks, which cannot be shipped with the project."""
    if not (SHARED / "benchmarks").is_dir():
        pytest.skip("needs the public networks in ../shared, which are not ours to ship")
    return SHARED
