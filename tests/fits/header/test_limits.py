"""Headers that state huge sizes, in a process that is capped in memory and time."""

import bz2
import gzip
import subprocess
import sys

import pytest

from support import header, sip_header

pytest.importorskip("resource")

READ_EACH = """
import pathlib, resource, sys
import wcsgraph as wg

resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
for path in sys.argv[1:]:
    for read in (wg.from_fits, wg.load):
        try:
            read(path)
            print("read")
        except wg.WcsError as error:
            print(error)
"""


def hdu(*cards, **more):
    lines = [f"{key:8}= {value!r:>20}" for key, value in [*cards, *more.items()]]
    text = "".join(line.replace("True", "   T").ljust(80) for line in [*lines, "END"])
    return (text + " " * (-len(text) % 2880)).encode()


def primary(given):
    return hdu(("SIMPLE", True), ("BITPIX", 8), *given.items())


def extension(kind, name, **cards):
    usual = {"BITPIX": 8, "NAXIS": 2, "NAXIS1": 8, "NAXIS2": 1, "PCOUNT": 0, "GCOUNT": 1}
    return hdu(XTENSION=kind, **usual | cards, EXTNAME=name) + bytes(2880)


def text(given):
    return given.tostring(sep="\n").encode()


TAB = primary({"NAXIS": 0, "CTYPE1": "WAVE-TAB", "PS1_0": "T", "PS1_1": "C"})
D2IM = primary(header(AXISCORR=1))
ZEROS = bz2.compress(bytes(2**20)) * 20_000
FILES = [
    ("WCSAXES", text(header(WCSAXES=10**8))),
    ("NAXIS", text(header(NAXIS=10**8))),
    ("NAXIS", primary(header(NAXIS=10**8))),
    ("NAXIS1", primary(header(NAXIS1=10**19))),
    ("A_ORDER", text(sip_header(A_ORDER=10**6))),
    ("CUNIT1", text(header(CUNIT1="10**99999999999"))),
    ("CRVAL1", b"CRVAL1 = " + b"1" * 10**6 + b"x\n"),
    ("CRVAL1", b"CRVAL1 = 'x&'\n" + b"CONTINUE 'x&'\n" * 50_000),
    ("limit", ZEROS),
    ("limit", bz2.compress(primary(header(NAXIS1=10**6, NAXIS2=10**6))) + ZEROS),
    ("limit", gzip.compress(primary(header(NAXIS1=10**12))) + gzip.compress(bytes(2**20)) * 8000),
    ("NAXISn", D2IM + extension("IMAGE", "D2IMARR", NAXIS1=10**6, NAXIS2=10**6)),
    ("NAXISn", TAB + extension("BINTABLE", "T", NAXIS1=8 * 10**10, TFIELDS=1)),
    ("TFIELDS", TAB + extension("BINTABLE", "T", TFIELDS=10**9)),
]


def test_each_is_refused_by_name(tmp_path):
    paths = [tmp_path / f"huge{number}.fits" for number in range(len(FILES))]
    for path, (_, content) in zip(paths, FILES, strict=True):
        path.write_bytes(content)
    run = subprocess.run([sys.executable, "-c", READ_EACH, *paths], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    lines = run.stdout.splitlines()
    for path, (cause, _), *messages in zip(paths, FILES, lines[::2], lines[1::2], strict=True):
        for message in messages:
            assert cause in message.partition(path.name)[2], message
