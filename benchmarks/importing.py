"""How the time and memory of `pipesize import` grow, on made-up streets over a large raster."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from math import ceil, sqrt
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.reporting import Sheet, new_parser

COLUMNS = {
    "Lines and customers": "{lines:,} each",
    "Time (s)": "{seconds:.1f}",
    "Processor (s)": "{processor:.1f}",
    "Peak (MB)": "{megabytes:,.0f}",
    "Network": "{summary}",
}
_CRS, _CORNER = "EPSG:32634", np.array([600_000.0, 4_300_000.0])
_BLOCK = 80.0  # m between streets
_CELL, _CELLS = 5.0, 100_000  # the raster is 500 km square, and 40 GB if it were read whole
_OPTIONS = "--pipes mains.gpkg --sources tank.gpkg --customers meters.shp --terrain ground.tif"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--lines", type=int, nargs="*", default=[1000, 25_000, 50_000, 100_000])
    arguments = parser.parse_args()
    sheet = Sheet(COLUMNS, arguments.json)
    # The layers are drawn in another process, so that the import inherits no peak of memory.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for index, lines in enumerate([100, *arguments.lines]):
            with tempfile.TemporaryDirectory() as folder:
                pool.submit(draw, Path(folder), lines).result()
                row = _measure(Path(folder))
                if index:  # the first one compiles the solver
                    sheet.add({"lines": lines} | row)


def draw(folder: Path, lines: int) -> None:
    """A grid of bent streets whose ends miss by up to 0.2 m. One line in ten is a spur on a tee."""
    import pyogrio.raw
    import shapely

    random = np.random.default_rng(1)
    spurs = lines // 10
    side = ceil(sqrt((lines - spurs) / 2)) + 1
    nodes = np.indices((side, side)).reshape(2, -1).T
    streets = np.stack([np.stack([nodes, nodes + step], 1) for step in ((0, 1), (1, 0))], 1)
    streets = streets.reshape(-1, 2, 2)
    ends = streets[(streets < side).all(axis=(1, 2))][: lines - spurs] * _BLOCK + _CORNER
    bends = ends.mean(axis=1) + random.uniform(-3, 3, (len(ends), 2))
    ends += random.uniform(-0.07, 0.07, ends.shape)
    tees = bends[random.choice(len(bends), spurs, replace=False)]
    xy = np.concatenate(
        [np.stack([ends[:, 0], bends, ends[:, 1]], 1), np.stack([tees, tees + 8, tees + 15], 1)]
    )
    meters = _CORNER + random.uniform(0, (side - 2) * _BLOCK, (lines, 2))
    for name, kind, shapes, column, value in (
        ("mains.gpkg", "LineString", shapely.linestrings(xy), "diam_mm", 300.0),
        ("tank.gpkg", "Point", shapely.points([_CORNER]), "head_m", 200.0),
        ("meters.shp", "Point", shapely.points(meters), "demand_lps", 0.002),
    ):
        wkb, values = shapely.to_wkb(shapes), [np.full(len(shapes), value)]
        pyogrio.raw.write(folder / name, wkb, values, [column], geometry_type=kind, crs=_CRS)
    _draw_terrain(folder / "ground.tif", ceil(side * _BLOCK / _CELL) + 200)


def _draw_terrain(path: Path, cells: int) -> None:
    """Only the cells under the streets are stored."""
    import rasterio
    from rasterio.transform import Affine
    from rasterio.windows import Window

    left, top = _CORNER[0] - 100 * _CELL, _CORNER[1] + (cells - 100) * _CELL
    place = {"crs": _CRS, "transform": Affine(_CELL, 0, left, 0, -_CELL, top), "nodata": -9999}
    storage = {"dtype": "float32", "tiled": True, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", _CELLS, _CELLS, 1, **place, **storage) as raster:
        wave = np.sin(np.arange(cells, dtype="float32") / 300)
        raster.write(120 + 10 * np.outer(wave, wave), 1, window=Window(0, 0, cells, cells))
        raster.units = ["m"]


def _measure(folder: Path) -> dict[str, Any]:
    command = [sys.executable, "-m", "optimizer", "import", *_OPTIONS.split(), "--snap", "0.5m"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    began = perf_counter()
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as run:
        printed = run.stdout.read() if run.stdout else ""
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(printed)
    return {
        "seconds": perf_counter() - began,
        "processor": usage.ru_utime + usage.ru_stime,
        "megabytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "summary": next(x for x in printed.splitlines() if "junctions," in x).partition(";")[0],
    }


if __name__ == "__main__":
    main()
