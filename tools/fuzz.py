"""Feed mutated headers to the FITS reader: `fuzz.py [count] [seed]`. It needs a POSIX system.

Each must give a graph that converts points, or a WcsError, within caps on time and memory. A fault
is printed with its number and the cards that were changed, and makes the exit status 1.
"""

import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

from astropy.utils import iers

import wcsgraph as wg

CPU_SECONDS_EACH = 5
MOST_BYTES = 4 * 2**30

SKY = """NAXIS=2; NAXIS1=100; NAXIS2=100; CRPIX1=51.; CRPIX2=51.; CRVAL1=30.; CRVAL2=40.;
    CDELT1=-1E-3; CDELT2=1E-3; CUNIT1='deg'; RADESYS='FK4'; EQUINOX=1950.;
    DATE-OBS='2001-02-03T04:05:06';"""
TAN = f"{SKY} CTYPE1='RA---TAN'; CTYPE2='DEC--TAN';"
SURFACE = "1. 2. 2. 2. -1. 1. -1. 1. 1e-4 2e-4 3e-4"
HEADERS = [
    f"{TAN} CROTA2=10.; CRDER1=.1; WCSNAME='a'; CTYPE1A='X'; CD1_1A=2.; CD2_2A=3.; CTYPE3='STOKES'",
    f"""{SKY} CTYPE1='GLON-COE'; CTYPE2='GLAT-COE'; PV2_1=45.; PV2_2=5.; PV1_0=1; PV1_1=0.;
        PV1_2=50.; LONPOLE=170.; LATPOLE=10.; PC1_2=.1""",
    f"{SKY} CTYPE1='RA---ZPN'; CTYPE2='DEC--ZPN'; PV2_1=1.; PV2_2=.1; PV2_3=4.; CTYPE3='CUBEFACE'",
    f"{SKY} CTYPE1='RA---TAN-SIP'; CTYPE2='DEC--TAN-SIP'; A_ORDER=2; A_2_0=1E-5; AP_2_0=-1E-5",
    f"{SKY} CTYPE1='RA---TPV'; CTYPE2='DEC--TPV'; PV1_1=1.; PV1_7=.01; PV2_11=.01",
    f"""{SKY} CTYPE1='HPLN-TAN'; CTYPE2='HPLT-TAN'; DSUN_OBS=1.5E11; CRLN_OBS=10.; CRLT_OBS=3.;
        RSUN_REF=7E8; OBSGEO-L=10.; OBSGEO-B=20.; OBSGEO-H=30.; TIMESYS='TAI'""",
    f"""{SKY} CTYPE1='RA---ZPX'; CTYPE2='DEC--ZPX'; WAT1_001='projp1=1. lngcor = "{SURFACE}"';
        WAT2_001='projp3=4. latcor = "{SURFACE}"'""",
    f"""{TAN} CPDIS1='Polynomial'; DP1='NAXES: 2'; DP1='AXIS.1: 2'; DP1='AXIS.2: 1';
        DP1='OFFSET.1: 5'; DP1='SCALE.1: 0.1'; DP1='NAUX: 1'; DP1='AUX.1.COEFF.1: 1';
        DP1='AUX.1.POWER.0: 0.5'; DP1='NTERMS: 1'; DP1='TERM.1.COEFF: 1E-3';
        DP1='TERM.1.VAR.1: 2'; DP1='TERM.1.AUX.1: 1'""",
    f"{TAN} CQDIS2='TPD'; DQ2='NAXES: 2'; DQ2='DOCORR: 0'; DQ2='TPD.FWD.2: 1'; DQ2='TPD.FWD.4: .1'",
    f"""{TAN} AMDX1=67.; AMDY1=67.; AMDX4=1E-5; PLTRAH=2; PLTDECD=40; PLTDECSN='+'; PPO3=1275.;
        PPO6=1275.; XPIXELSZ=25.; YPIXELSZ=25.; CNPIX1=1""",
    f"{TAN} CO1_2=-1E-3; CO2_3=1E-3; CO1_4=1E-9",
    f"""{TAN} CTYPE3='VOPT-F2W'; CUNIT3='km/s'; CRVAL3=900.; RESTFRQ=1.42E9; SPECSYS='TOPOCENT';
        VELREF=257; VELOSYS=1.; OBSGEO-X=6E6; OBSGEO-Y=1E6; OBSGEO-Z=1E6; MJD-OBS=58000.""",
    "CTYPE1='AWAV-GRA'; CRVAL1=5E-7; CDELT1=1E-10; PV1_0=4.5E5; PV1_1=1; PV1_2=27.; PV1_3=1.7",
    """CTYPE1='TIME'; CUNIT1='d'; CRVAL1=1.; TIMESYS='UTC'; MJDREFI=50000; MJDREFF=.5; TIMEOFFS=1.;
        TIMEUNIT='s'; DATEREF='1995-10-10'; TREFPOS='GEOCENTER'""",
    """NAXIS=1; NAXIS1=9; CTYPE1='LINEAR'; CRVAL1=3.6; CD1_1=1E-4; DC-FLAG=1; DISPAXIS=1;
        WAT1_001='label=Wavelength units=angstroms'; WAXMAP01='1 0 0 2'; CD2_2=1.""",
    """NAXIS=2; NAXIS1=50; NAXIS2=3; CTYPE1='MULTISPE'; CTYPE2='MULTISPE'; LTV1=1.; LTM1_1=1.;
        WAT1_001='units=angstroms'; WAT2_001='spec1 = "1 1 1 3.6 1e-4 50 0. 1 2"';
        WAT2_002='spec2 = "2 1 2 5000 1 50 0. 1 2 1. 0. 1 2 1 50 5000 25"';
        WAT2_003='spec3 = "3 1 2 5000 1 50 0. 1 2 1. 0. 3 1 1 50 800 810 820 830"'""",
    """XTENSION='BINTABLE'; TTYPE1='X'; TCTYP1='RA---TAN'; TCTYP2='DEC--TAN'; TCRVL2=40.;
        TCDLT1=1E-3; TP1_2=.1; TCROT2=3.; TLMIN1=1; TLMAX1=9; EQUI1=2000.""",
]
WORDS = """0 1 2 3 4 5 6 -1 0.5 20 40 90 -90 99 180 999 1E9 1E18 1E30 1E154 1E308 -1E308 1E999
    1E-300 5E-324 99999999999999999999 nan inf T F ' " = : . - / INDEF x ² ٣ Hz m rad mag(AB)
    10**999 0m -1m m/0 TAB LOG HPX TSC SIN AZP AIR CYP BON NCP GLS TNX SIP Lookup LOCAL UT1 GAPPT
    FELO ZOPT"""


def mutated(rng: random.Random) -> tuple[list[str], list[str]]:
    """The lines of a header, and those among them that are new."""
    original = [card.strip() for card in rng.choice(HEADERS).split(";")]
    cards = list(original)
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(cards))
        key, _, value = cards[at].partition("=")
        match rng.randrange(8):
            case 0:
                del cards[at]
            case 1:
                cards.append(rng.choice(rng.choice(HEADERS).split(";")).strip())
            case 2:
                cards[at] = f"{key[:-1]}{rng.choice(['', *'0139A', '99', '1A'])}={value}"
            case 3:
                cards[at] = f"{key}={value[: rng.randrange(len(value) + 1)]}"
            case _:
                pieces = re.split(r"([ '\":=]|(?<=[A-Z])[-.]+)", value)
                words = [k for k in range(0, len(pieces), 2) if pieces[k]]
                pieces[rng.choice(words or [0])] = rng.choice(WORDS.split())
                cards[at] = f"{key}={''.join(pieces)}"
    return cards, sorted(set(cards) ^ set(original))


def exercise(path: Path) -> None:
    graph = wg.from_fits(path)
    str(graph)
    wcs = graph.wcs()
    pixel = [1.0] * wcs.pixel_n_dim
    world = wcs.pixel_to_world_values(*pixel)
    wcs.world_to_pixel_values(*(world if wcs.world_n_dim > 1 else [world]))
    wcs.pixel_to_world(*pixel)


class TooSlow(BaseException):
    """Not an Exception, so that nothing in the reader can catch it."""


def stop(*_: object) -> None:
    raise TooSlow


def fault_of(path: Path) -> str | None:
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_EACH)
    try:
        exercise(path)
    except wg.WcsError:
        pass
    except (Exception, TooSlow) as error:
        ours = [f for f in traceback.extract_tb(error.__traceback__) if "wcsgraph" in f.filename]
        return f"{error!r:.120} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def main(count: int = 1000, seed: int = 0) -> int:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, stop)
    iers.conf.auto_download = False
    warnings.simplefilter("ignore")
    faults = 0
    with tempfile.TemporaryDirectory() as folder, wg.options(engine="numpy", threads=1):
        path = Path(folder, "mutated.hdr")
        for number in range(count):
            cards, changed = mutated(random.Random(f"{seed} {number}"))
            path.write_text("\n".join(cards), encoding="utf-8")
            if fault := fault_of(path):
                faults += 1
                print(f"{number}: {fault}\n    {changed}", flush=True)
    print(f"{faults} faults in {count} headers")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
