"""Reduces the sky coordinates of a 10^9-pixel grid on a local cluster, and measures its memory.

The WCS is TAN with SIP. Memory is each worker's peak resident size over its whole life, as the
system counts it. Give a scheduler's address to use that cluster instead.
"""

import resource
import sys
import time

import dask
import numpy as np
from astropy.io import fits
from astropy.wcs import WCS
from distributed import Client, LocalCluster

import wcsgraph as wg

ARRAY_SHAPE = 25_000, 40_000
CHUNKS = 2000
MOST_BYTES = 1e9
HEADER = fits.Header(
    {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "CRVAL1": 30.0, "CRVAL2": 40.0}
    | {"CRPIX1": 20_000.0, "CRPIX2": 12_500.0, "CDELT1": -5e-5, "CDELT2": 5e-5}
    | {"A_ORDER": 3, "B_ORDER": 3, "A_2_0": 1e-7, "A_1_2": 1e-12, "B_1_1": -1e-7, "B_0_3": 1e-12}
)


def peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def local_cluster():
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit=MOST_BYTES,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def reference_means(step=25):
    """From astropy.wcs, at the centres of squares of `step` pixels."""
    y, x = (np.arange((step - 1) / 2, length, step) for length in ARRAY_SHAPE)
    return np.mean(WCS(HEADER).pixel_to_world_values(x, y[:, None]), axis=(1, 2))


def measure(client):
    ra, dec = wg.from_fits(HEADER).wcs().world_grid(ARRAY_SHAPE, chunks=CHUNKS)
    workers = set(client.nthreads())
    cpu_before, start = client.run(time.process_time), time.perf_counter()
    means = dask.compute(ra.mean(), dec.mean())
    elapsed = time.perf_counter() - start
    assert set(client.nthreads()) == workers, "A worker was lost, and its peak with it."
    cpu = sum(client.run(time.process_time).values()) - sum(cpu_before.values())
    peaks = client.run(peak_bytes).values()
    error = np.abs(means - reference_means()).max() * 3600

    print(f"{ra.size:.0e} pixels in {ra.npartitions} chunks, on {len(workers)} workers")
    print(f"{elapsed:.1f} s by the clock; {cpu / ra.size * 1e9:.1f} ns of worker CPU a pixel")
    print("peak memory of the workers:", ", ".join(f"{peak / 1e6:.0f} MB" for peak in peaks))
    print(f"mean position {means[0]:.7f}, {means[1]:.7f}: {error:.0e} arcsec from astropy.wcs")
    assert max(peaks) < MOST_BYTES
    assert error < 1e-3


def main():
    if len(sys.argv) > 1:
        with Client(sys.argv[1]) as client:
            measure(client)
    else:
        with local_cluster() as cluster, Client(cluster) as client:
            measure(client)


if __name__ == "__main__":
    main()
