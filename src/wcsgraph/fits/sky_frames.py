"""The reference system of the celestial axes, from CTYPE, RADESYS and EQUINOX."""

from astropy.coordinates import FK4, FK5, ICRS, Galactic
from astropy.time import Time

from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Axis, Description
from wcsgraph.frames.base import Frame
from wcsgraph.frames.celestial import CelestialFrame


def sky_frame(description: Description, lon: Axis, lat: Axis) -> Frame:
    name, keywords = description.frame_name("celestial"), description.keywords
    if lon.kind == "GLON":
        return CelestialFrame(name, Galactic())
    equinox = keywords.number(description.key("EQUINOX"), None)
    implied = "ICRS" if equinox is None else "FK4" if equinox < 1984 else "FK5"
    match lon.kind, keywords.text(description.key("RADESYS"), implied):
        case "RA", "ICRS":
            return CelestialFrame(name, ICRS())
        case "RA", "FK5":
            return CelestialFrame(name, FK5(equinox=Time(equinox or 2000, format="jyear")))
        case "RA", "FK4":
            return CelestialFrame(name, FK4(equinox=Time(equinox or 1950, format="byear")))
    raise WcsError(f"{description.key('CTYPE', lon)} = {lon.ctype!r}: this system is not read.")
