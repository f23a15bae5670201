"""Paper IV's records, as in ``DP1 = 'NAXES: 2'``, and the tables that they point to."""

from functools import partial

from fuzz import headers
from fuzz.headers import TAN, Extension, Seed


def distorted(card, key, records):
    return "; ".join([TAN, card, *(f"{key}='{record.strip()}'" for record in records.split(","))])


def image(name):
    cards = f"""XTENSION='IMAGE'; BITPIX=-64; NAXIS=2; NAXIS1=3; NAXIS2=2; PCOUNT=0; GCOUNT=1;
        EXTNAME='{name}'; EXTVER=1; CRPIX1=1.; CRVAL1=1.; CDELT1=50.; CDELT2=50.; BSCALE=1."""
    return (Extension(cards, [0.1, 0.2, 0.0, -0.1, 0.3, 0.1]),)


LOOKUP = "EXTVER: 1, NAXES: 2, AXIS.1: 1, AXIS.2: 2"
POLYNOMIALS = [
    distorted(
        "CPDIS1='Polynomial'",
        "DP1",
        """NAXES: 2, AXIS.1: 2, AXIS.2: 1, OFFSET.1: 5, SCALE.1: 0.1, NAUX: 1, AUX.1.COEFF.1: 1,
        AUX.1.POWER.1: 2, AUX.1.POWER.0: 0.5, NTERMS: 1, TERM.1.COEFF: 1E-3, TERM.1.VAR.1: 2,
        TERM.1.AUX.1: 1""",
    ),
    distorted("CQDIS2='TPD'", "DQ2", "NAXES: 2, DOCORR: 0, TPD.FWD.2: 1, TPD.FWD.4: .001"),
    distorted("CPDIS2='TPD'", "DP2", "NAXES: 1, AUX.1.COEFF.1: 1, TPD.FWD.3: .1, TPD.REV.3: 1"),
    distorted("CQDIS1='TPV'; CD1_1=-1E-3; CD2_2=1E-3", "DQ1", "NAXES: 2, TPV.1: 1, TPV.7: .01"),
    distorted("CPDIS1A='SIP'; CTYPE2A='Y'", "DP1A", "NAXES: 2, OFFSET.2: 9, SIP.FWD.2_1: 1E-8"),
]
SEEDS = [
    *POLYNOMIALS * 3,
    Seed(distorted("CPDIS1='Lookup'", "DP1", LOOKUP), image("WCSDVARR")),
    Seed(distorted("D2IMDIS2='LOOKUP'", "D2IM2", LOOKUP), image("D2IMARR")),
    Seed(f"{TAN}; AXISCORR=1", image("D2IMARR")),
]

write_mutant = partial(headers.write_mutant, seeds=SEEDS)
exercise = headers.exercise
