"""Times `fit_wcs` beside astropy and gwcs, on 2,000 stars of HST's ACS with 0.02 pixel of noise.

Times are the best process time of several runs. The error is the RMS per axis, in pixels, between
the fitted and the true mapping on a grid over the whole detector.
"""

import time
import warnings
from importlib.resources import files

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS
from astropy.wcs.utils import fit_wcs_from_points
from gwcs.wcstools import wcs_from_points

import wcsgraph as wg

DEGREE = 5
SIZE = np.array([[4096], [2048]])


def best_time(function, runs):
    times = []
    for _ in range(runs):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def with_covariance(result):
    assert result.covariance.size
    return result


def main():
    warnings.simplefilter("ignore")
    truth = WCS(fits.Header.fromtextfile(str(files("gwcs") / "tests/data/acs.hdr")))
    rng = np.random.default_rng(0)
    exact = rng.uniform(0, 1, (2, 2000)) * SIZE
    pixels, sky = tuple(rng.normal(exact, 0.02)), truth.pixel_to_world(*exact)
    grid = np.mgrid[0:1:65j, 0:1:65j].reshape(2, -1) * (SIZE - 1)

    fitters = {
        "wcsgraph fit_wcs": (20, lambda: wg.fit_wcs(pixels, sky, DEGREE).graph.wcs()),
        "  and its covariance": (
            10,
            lambda: with_covariance(wg.fit_wcs(pixels, sky, DEGREE)).graph.wcs(),
        ),
        "astropy fit_wcs_from_points": (
            3,
            lambda: fit_wcs_from_points(pixels, sky, sip_degree=DEGREE),
        ),
        "gwcs wcs_from_points": (10, lambda: wcs_from_points(pixels, sky, poly_degree=DEGREE)),
    }
    print(f"{'':28} {'ms':>8} {'ratio':>7} {'error':>9}")
    ours = None
    for name, (runs, fitter) in fitters.items():
        seconds, wcs = best_time(fitter, runs)
        ours = ours or seconds
        found = truth.all_world2pix(*wcs.pixel_to_world_values(*grid), 0, tolerance=1e-8)
        error = np.sqrt(np.mean((found - grid) ** 2))
        print(f"{name:28} {seconds * 1e3:8.1f} {seconds / ours:7.1f} {error:9.4f}")


if __name__ == "__main__":
    main()
