"""Open an HST header, swap its distortion, save it, load it, and convert a million points."""

import tempfile
import time
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
from astropy.coordinates import angular_separation
from astropy.io import fits
from astropy.wcs import WCS, FITSFixedWarning

import wcsgraph as wg

WIDTH, HEIGHT = 4096, 2048  # the detector: the file's image is trimmed away


def best_time(function, *arrays):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        function(*arrays)
        times.append(time.perf_counter() - start)
    return min(times)


def main():
    path = files("astropy") / "wcs" / "tests" / "data" / "j94f05bgq_flt.fits"
    print(f"1. Open {path.name}, from HST/ACS.\n")
    graph = wg.from_fits(path, hdu=1)
    print(graph)

    print("\n2. Swap the distortion for a new calibration, with 1% more of the x^2 term.")
    sip = graph.transform("detector", "undistorted")
    terms = sip.a.copy()
    terms[2, 0] *= 1.01
    new = graph.replace("detector", "undistorted", sip.with_parameters(a=terms))
    moved = new.wcs().pixel_to_world(0, 0).separation(graph.wcs().pixel_to_world(0, 0))
    print(f"   The corner pixel moves by {moved.arcsec:.4f} arcsec.")

    print("\n3. Save the graph to ASDF, and load it again.")
    with tempfile.TemporaryDirectory() as folder:
        new.save(Path(folder, "acs.asdf"))
        loaded = wg.load(Path(folder, "acs.asdf"))
    print(f"   The loaded graph equals the saved one: {loaded == new}.")

    print("\n4. Convert a million points through APE 14, beside astropy.wcs with the same change.")
    header = fits.getheader(path, 1)
    header["A_2_0"] = terms[2, 0]
    with warnings.catch_warnings(action="ignore", category=FITSFixedWarning):
        ours, theirs = loaded.wcs(), WCS(header)
    x, y = np.random.default_rng(1).uniform(0, [WIDTH, HEIGHT], (1_000_000, 2)).T.copy()
    sky = ours.pixel_to_world_values(x, y)
    apart = angular_separation(*np.radians([*sky, *theirs.pixel_to_world_values(x, y)]))
    back = np.subtract(ours.world_to_pixel_values(*sky), (x, y))
    print(f"   The two agree to {np.degrees(apart.max()) * 3600:.1e} arcsec.")
    print(f"   Our round trip comes back within {np.abs(back).max():.1e} pixel.")
    with wg.options(threads=1):
        for method, arrays in [("pixel_to_world_values", (x, y)), ("world_to_pixel_values", sky)]:
            fast, slow = (best_time(getattr(wcs, method), *arrays) for wcs in (ours, theirs))
            print(
                f"   {method}: {fast * 1e3:.1f} ms against {slow * 1e3:.0f} ms, "
                f"{slow / fast:.0f} times as fast on one thread."
            )


if __name__ == "__main__":
    main()
