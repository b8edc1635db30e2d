"""Many cells on few distributions: against writing the finished arrays, and against a per-cell sweep."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.config
import numpy as np
import xyzpy
import zarr
from dask.array.core import normalize_chunks, slices_from_chunks
from dask.system import CPU_COUNT

import gridrun
from benchmarks import peers
from benchmarks.exact import exact_ratio
from benchmarks.measure import run_seconds, seconds
from benchmarks.per_cell import wide_grid


def main(quick: bool) -> None:
    grid = wide_grid(10, 100 if quick else 1000, 34 if quick else 334)
    sweep = gridrun.Sweep(grid)
    with tempfile.TemporaryDirectory() as folder:
        results = sweep.run(Path(folder, "results.zarr"), quiet=True)
        stored = zarr.open_group(Path(folder, "results.zarr"), mode="r")
        finished = [(stored[name], stored[name][...]) for name in results.data_vars]
        # The time to write a gigabyte varies twofold with the kernel's cache, so take many turns.
        turns = [[run_seconds(sweep), _write_with_zarr(finished)] for _ in range(3 if quick else 8)]
        ours, plain = np.min(turns, axis=0)
        ratio = results["ratio"].isel(J=2).sel(severity="lognormal").load()
    cells = results["ratio"].size
    print(
        f"{cells:.1e} cells on 30 distributions, all outputs: {ours:.2f} s, {ours / plain:.2f} times "
        f"zarr alone writing the finished arrays in {plain:.2f} s (target: at most 1.3)"
    )

    claims = float(ratio["J"]) * 0.05
    peer, build = next(iter(peers.available().items()))
    loss = build("lognormal", claims)
    sample = ratio.isel(gamma_re=slice(None, None, 20), epsilon=slice(None, None, 10))
    combinations = {name: sample[name].values for name in ("gamma_re", "beta", "epsilon")}
    runner = xyzpy.Runner(loss.best_ratio, var_names="ratio")
    theirs = seconds(lambda: runner.run_combos(combinations, verbosity=0), 3) / sample.size
    cell = {name: float(values[len(values) // 2]) for name, values in combinations.items()}
    exact = exact_ratio("lognormal", claims, **cell)
    print(
        f"a cell: {ours / cells * 1e9:.0f} ns, ratio error {abs(float(ratio.sel(cell)) / exact - 1):.0e}; "
        f"xyzpy with minimize_scalar on {peer}, {sample.size:,} cells timed: {theirs * 1e9:,.0f} ns, "
        f"error {abs(loss.best_ratio(**cell) / exact - 1):.0e}: "
        f"{theirs * cells / ours:,.0f} times faster (target: 1,000)"
    )
    with dask.config.set(num_workers=1):
        alone = min(run_seconds(gridrun.Sweep(grid, outputs=["ratio"])) for _ in range(3))
    print(
        f"ratio alone, on one thread: {alone / cells * 1e9:.0f} ns a cell, "
        f"{theirs * cells / alone:,.0f} times faster (target: 3,000)"
    )


def _write_with_zarr(finished: list[tuple[zarr.Array, np.ndarray]]) -> float:
    """With the same chunks, codecs and number of threads; the quicker of two ways."""

    def write(chunk_by_chunk: bool) -> float:
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(CPU_COUNT) as pool:
            writes = []
            for like, values in finished:
                options = {
                    "compressors": like.compressors,
                    "fill_value": like.fill_value,
                    "chunks": like.chunks,
                }
                array = zarr.create_array(
                    Path(folder, like.name.strip("/")),
                    shape=like.shape,
                    dtype=like.dtype,
                    chunk_key_encoding=like.metadata.chunk_key_encoding,
                    **options,
                )
                parts = (
                    slices_from_chunks(normalize_chunks(like.chunks, like.shape)) if chunk_by_chunk else [...]
                )
                writes += [(array, part, values) for part in parts]
            return seconds(lambda: list(pool.map(lambda w: w[0].__setitem__(w[1], w[2][w[1]]), writes)))

    return min(write(True), write(False))
