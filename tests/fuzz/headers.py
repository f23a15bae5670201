"""What the fuzzers of FITS keywords share: mutate a seed's cards, and save them as text or FITS.

A seed is a string of cards with semicolons between, or a `Seed` if it has tables.
"""

import gzip
import re
from typing import NamedTuple

import numpy as np

import wcsgraph as wg

SKY = """NAXIS=2; NAXIS1=100; NAXIS2=100; CRPIX1=51.; CRPIX2=51.; CRVAL1=30.; CRVAL2=40.;
    CDELT1=-1E-3; CDELT2=1E-3; CUNIT1='deg'"""
TAN = f"{SKY}; CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'"
NUMBERS = """0 1 2 3 4 5 6 -1 0.5 20 40 90 -90 99 180 999 1E9 1E18 1E30 1E154 1E308 -1E308 1E-300
    5E-324 99999999999999999999""".split()  # noqa: SIM905
WORDS = """1E999 nan inf T F ' " = : . - / & INDEF x ² ٣ Hz m s rad mag(AB) 10**999 0m -1m m/0 TAB
    LOG HPX TSC SIN AZP AIR CYP BON NCP GLS TNX SIP TPD Lookup LOCAL UT1 GAPPT FELO ZOPT 1PD 1A 1L
    1C (1,2) (0) (99999,99999) IMAGE TABLE BINTABLE END""".split()  # noqa: SIM905
BYTES = [*(bytes([code]) for code in b"\0\t\n\r '=/&9E-.\x1a\x85\xa0\xff"), b"", b"END     "]
ENCODINGS = ["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"]


class Extension(NamedTuple):
    cards: str
    values: list[float]


class Seed(NamedTuple):
    cards: str
    extensions: tuple[Extension, ...] = ()


def write_mutant(rng, folder, seeds):
    seed = rng.choice(seeds)
    seed = seed if isinstance(seed, Seed) else Seed(seed)
    as_fits = bool(seed.extensions) or rng.random() < 0.05
    first = f"SIMPLE=T; BITPIX=8; {seed.cards}" if as_fits else seed.cards
    headers = [_split(first), *(_split(extension.cards) for extension in seed.extensions)]
    for _ in range(rng.choice([1, 1, 2, 2, 3, 5])):
        _mutate(rng, rng.choice(headers), seeds)
    if as_fits:
        data = [[], *(_mutated_values(rng, extension.values) for extension in seed.extensions)]
        content = b"".join(map(_hdu, headers, data))
    else:
        content = _text(rng, headers[0])
    if rng.random() < 0.03:
        content = gzip.compress(content, 1, mtime=0)
    if rng.random() < 0.15:
        content = _damaged(rng, content)
    path = folder / ("mutant.fits" if as_fits else "mutant.hdr")
    path.write_bytes(content)
    return path


def exercise(path):
    try:
        graph = wg.from_fits(path)
    except wg.WcsError as error:
        if path.name not in str(error):
            raise AssertionError(f"The file is not named in: {error}") from error
        raise
    str(graph)
    wcs = graph.wcs()
    pixel = [1.0] * wcs.pixel_n_dim
    world = wcs.pixel_to_world_values(*pixel)
    # These cost several times as much as reading does.
    match path.stat().st_size % 7:
        case 0:
            wcs.world_to_pixel_values(*(world if wcs.world_n_dim > 1 else [world]))
        case 1:
            wcs.pixel_to_world(*pixel)


def _split(cards):
    return [card.strip() for card in cards.split(";")]


def _mutate(rng, cards, seeds):
    at = rng.randrange(len(cards))
    key, _, value = cards[at].partition("=")
    match rng.randrange(12):
        case 0 if len(cards) > 1:
            del cards[at]
        case 1 | 2:
            other = rng.choice(seeds)
            cards.append(rng.choice(_split(getattr(other, "cards", other))))
        case 3:
            cards[at] = f"{key[:-1]}{rng.choice(['', *'01239A', '99', '1A'])}={value}"
        case 4:
            cards.append(f"{re.sub('[0-9]+', lambda _: rng.choice('01239'), key)}={value}")
        case 5:
            cards[at] = f"{key}={value[: rng.randrange(len(value) + 1)]}"
        case _:
            pieces = re.split(r"""([ '":=(),]|(?<=[A-Z])[-.]+)""", value)
            words = [k for k in range(0, len(pieces), 2) if pieces[k]]
            pieces[rng.choice(words or [0])] = rng.choice(rng.choice([NUMBERS, NUMBERS, WORDS]))
            cards[at] = f"{key}={''.join(pieces)}"


def _mutated_values(rng, values):
    values = list(values)
    if rng.random() < 0.3:
        values[rng.randrange(len(values))] = float(rng.choice([*NUMBERS, "nan", "inf"]))
    return values


def _fixed(card):
    """As FITS lays a card out."""
    key, _, value = card.partition("=")
    return f"{key:8}= {value if value.startswith(chr(39)) else value.rjust(20):70}"[:80]


def _text(rng, cards):
    if rng.random() < 0.1:
        text = "".join(map(_fixed, cards)) + "END".ljust(80)
    else:
        text = rng.choice(["\n", "\r\n"]).join(cards) + "\n"
    return text.encode(rng.choice(ENCODINGS), "replace")


def _hdu(cards, values):
    header = ("".join(map(_fixed, cards)) + "END").encode("latin-1", "replace")
    data = np.array(values, ">f8").tobytes()
    return header + b" " * (-len(header) % 2880) + data + bytes(-len(data) % 2880)


def _damaged(rng, content):
    # Most of a FITS file is padding, so the damage goes next to something else.
    marks = [mark.start() for mark in re.finditer(rb"[^ \0]+", content)]
    at = rng.choice(marks or [0]) + rng.randrange(8)
    match rng.randrange(4):
        case 0:
            return content[:at]
        case 1:
            return content[:at] + rng.choice(BYTES) + content[at:]
        case _:
            return content[:at] + rng.choice(BYTES) + content[at + 1 :]
