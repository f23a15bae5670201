"""In the manual's tables of equivalents, the peer's expression and ours give the same result."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

DOCS = Path(__file__).parents[1] / "docs"
SECTION = re.compile(r"^## The same .*?(?=^## )", re.DOTALL | re.MULTILINE)
ROW = re.compile(r"^\| (.+?) \| `(.+?)` \| `(.+?)` \|$", re.MULTILINE)
ROWS = [
    pytest.param(page, theirs, ours, id=f"{page}: {what}")
    for page in ("from_astropy.md", "from_gwcs.md")
    for section in SECTION.findall((DOCS / page).read_text(encoding="utf-8"))
    for what, theirs, ours in ROW.findall(section)
]


@cache
def names_of(page):
    code = re.search(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    exec(code[1], names := {})
    return names


@pytest.mark.parametrize(("page", "theirs", "ours"), ROWS)
def test_both_columns_agree(page, theirs, ours):
    expected, found = (eval(code, names_of(page)) for code in (theirs, ours))
    if isinstance(expected, SkyCoord):
        assert found.separation(expected).arcsec.max() < 1e-6
    elif np.asarray(expected).dtype.kind == "U":
        assert found == expected
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-7, equal_nan=False)
