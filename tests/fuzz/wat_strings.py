"""IRAF's WAT strings: TNX and ZPX surfaces, and the dispersion functions of spectra."""

from functools import partial

from fuzz import headers
from fuzz.headers import SKY


def surfaces(code, surface, more=""):
    return f"""{SKY}; CTYPE1='RA---{code}'; CTYPE2='DEC--{code}'; WAT0_001='system=image';
        WAT1_001='wtype={code.lower()} axtype=ra {more}'; WAT1_002='lngcor = "{surface}"';
        WAT2_001='axtype=dec {more} latcor = "'; WAT2_002='{surface}"'"""


def multispec(*orders):
    rows = [f"""WAT2_{k:03}='spec{k} = "{k} 1 {order}"'""" for k, order in enumerate(orders, 1)]
    return f"""NAXIS=2; NAXIS1=50; NAXIS2={len(orders)}; CTYPE1='MULTISPE'; CTYPE2='MULTISPE';
        LTV1=1.; LTM1_1=1.; WAT1_001='label=Wavelength units=angstroms'; {"; ".join(rows)}"""


NONLINEAR = "2 5000 1 50 0. 1 2 1. 0."
SEEDS = [
    surfaces("TNX", "1. 2. 2. 2. -1. 1. -1. 1. 1e-4 2e-4 3e-4"),
    surfaces("TNX", "3. 2. 2. 1. 0. 0. 0. 0. 1e-4 2e-4 3e-4 1e-5"),
    surfaces("ZPX", "2. 2. 1. 0. -1. 1. -1. 1. 1e-4 2e-4", "projp1=1. projp3=4."),
    multispec("0 4000 1 50 0.1 1 2", "1 3.6 1e-4 50 0. 1 2", "-1 1 1 50 0. INDEF INDEF"),
    multispec(f"{NONLINEAR} 1 2 1 50 5000 25", f"{NONLINEAR} 2 3 1 50 5000 25 1"),
    multispec(f"{NONLINEAR} 3 1 1 50 800 810 820 830", f"{NONLINEAR} 4 2 1 50 800 810 830"),
    multispec(f"{NONLINEAR} 5 3 800 810 830", f"{NONLINEAR} 6 2 0 1 800 50 830"),
    multispec(f"{NONLINEAR} 1 1 1 50 5000 1. 9. 4 1 1 50 80 90"),
    """NAXIS=1; NAXIS1=9; CTYPE1='LINEAR'; CRVAL1=3.6; CD1_1=1E-4; DC-FLAG=1; DISPAXIS=1;
        WAT0_001='system=equispec'; WAT1_001='wtype=linear label=Wavelength units=angstroms';
        WAXMAP01='1 0 0 2'; CD2_2=1.""",
]

write_mutant = partial(headers.write_mutant, seeds=SEEDS)
exercise = headers.exercise
