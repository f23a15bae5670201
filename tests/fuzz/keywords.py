"""FITS keywords: linear, celestial, spectral, time and tabular axes, plates and table columns."""

from functools import partial

from fuzz import headers
from fuzz.headers import SKY, TAN, Extension, Seed


def table(columns, values):
    cards = f"""XTENSION='BINTABLE'; BITPIX=8; NAXIS=2; NAXIS1={8 * len(values)}; NAXIS2=1;
        PCOUNT=0; GCOUNT=1; {columns}; EXTNAME='WCS-TAB'; EXTVER=1"""
    return (Extension(cards, values),)


DATED = "RADESYS='FK4'; EQUINOX=1950.; DATE-OBS='2001-02-03T04:05:06'"
SEEDS = [
    f"{TAN}; CROTA2=10.; CRDER1=.1; WCSNAME='a'; CTYPE1A='X'; CD1_1A=2.; CD2_2A=3.",
    f"{TAN}; {DATED}; CTYPE3='STOKES'; WCSAXES=3; CNAME3='p'; CD1_1=-1E-3; CD2_2=1E-3; CD3_3=1.",
    f"""{SKY}; CTYPE1='GLON-COE'; CTYPE2='GLAT-COE'; PV2_1=45.; PV2_2=5.; PV1_0=1; PV1_1=0.;
        PV1_2=50.; LONPOLE=170.; LATPOLE=10.; PC1_2=.1""",
    f"{SKY}; CTYPE1='RA---ZPN'; CTYPE2='DEC--ZPN'; PV2_1=1.; PV2_2=.1; PV2_3=4.; PROJP4=1.",
    f"{SKY}; CTYPE1='ELON-TSC'; CTYPE2='ELAT-TSC'; CTYPE3='CUBEFACE'; EPOCH=2000.; LONGPOLE=0.",
    f"{SKY}; CTYPE1='CRLN-CEA'; CTYPE2='CRLT-CEA'; PV2_1=1.; CAR_ROT=2100; PC001002=.1",
    f"{SKY}; CTYPE1='RA---TAN-SIP'; CTYPE2='DEC--TAN-SIP'; A_ORDER=2; A_2_0=1E-5; AP_2_0=-1E-5",
    f"{SKY}; CTYPE1='RA---TPV'; CTYPE2='DEC--TPV'; PV1_1=1.; PV1_7=.01; PV2_11=.01",
    f"""{SKY}; CTYPE1='HPLN-TAN'; CTYPE2='HPLT-TAN'; DSUN_OBS=1.5E11; CRLN_OBS=10.; CRLT_OBS=3.;
        HGLN_OBS=0.; RSUN_REF=7E8; OBSGEO-L=10.; OBSGEO-B=20.; OBSGEO-H=30.; TIMESYS='TAI';
        DATE-OBS='2011-02-03'; TIME-OBS='04:05:06'""",
    f"""{TAN}; AMDX1=67.; AMDY1=67.; AMDX4=1E-5; PLTRAH=2; PLTDECD=40; PLTDECSN='+'; PPO3=1275.;
        PPO6=1275.; XPIXELSZ=25.; YPIXELSZ=25.; CNPIX1=1""",
    f"{TAN}; CO1_2=-1E-3; CO2_3=1E-3; CO1_4=1E-9",
    f"""{TAN}; CTYPE3='VOPT-F2W'; CUNIT3='km/s'; CRVAL3=900.; RESTFRQ=1.42E9; SPECSYS='TOPOCENT';
        VELOSYS=1.; OBSGEO-X=6E6; OBSGEO-Y=1E6; OBSGEO-Z=1E6; MJD-OBS=58000.""",
    "CTYPE1='FELO-HEL'; CRVAL1=9E5; CDELT1=1E3; RESTFREQ=1.42E9; RESTWAV=.211; VELREF=258",
    "CTYPE1='AWAV-GRA'; CRVAL1=5E-7; CDELT1=1E-10; PV1_0=4.5E5; PV1_1=1; PV1_2=27.; PV1_3=1.7",
    "CTYPE1='WAVE-LOG'; CUNIT1='nm'; CRVAL1=500.; CSYER1=1.; CTYPE2='X'; CUNIT2='mm'; CRPIX2=3",
    """CTYPE1='TIME'; CUNIT1='d'; CRVAL1=1.; TIMESYS='UTC'; MJDREFI=50000; MJDREFF=.5; TIMEOFFS=1.;
        TIMEUNIT='s'; DATEREF='1995-10-10'; TREFPOS='GEOCENTER'""",
    """XTENSION='BINTABLE'; TTYPE1='X'; TCTYP1='RA---TAN'; TCTYP2='DEC--TAN'; TCRVL2=40.;
        TCDLT1=1E-3; TP1_2=.1; TCROT2=3.; TLMIN1=1; TLMAX1=9; EQUI1=2000.""",
    """XTENSION='BINTABLE'; TFORM1='12E'; TDIM1='(4,3)'; 1CTYP1='FREQ'; 1CRVL1=1E9; 2CTYP1='X';
        12PC1=.1; 1V1_0=1.; RFRQ1=1E9""",
    Seed(
        "NAXIS=0; CTYPE1='WAVE-TAB'; CRVAL1=1.; PS1_0='WCS-TAB'; PS1_1='C'; PS1_2='I'; PV1_1=1",
        table(
            "TFIELDS=2; TTYPE1='C'; TFORM1='3D'; TDIM1='(1,3)'; TTYPE2='I'; TFORM2='3D'",
            [4e-7, 5e-7, 7e-7, 1, 3, 9],
        ),
    ),
    Seed(
        """NAXIS=0; CTYPE1='RA---TAB'; CTYPE2='DEC--TAB'; PS1_0='WCS-TAB'; PS1_1='C'; PV1_3=1;
            PS2_0='WCS-TAB'; PS2_1='C'; PV2_3=2; CRPIX1=.5; CRPIX2=.5; CUNIT2='deg'""",
        table(
            "TFIELDS=1; TTYPE1='C'; TFORM1='8D'; TDIM1='(2,2,2)'; TUNIT1='deg'; TSCAL1=1.",
            [30, 40, 31, 40, 30, 41, 31, 41],
        ),
    ),
]

write_mutant = partial(headers.write_mutant, seeds=SEEDS)
exercise = headers.exercise
