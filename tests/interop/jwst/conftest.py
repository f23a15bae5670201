import itertools
import re
import warnings

import pytest

import asdf
from wcsgraph import load_transform


@pytest.fixture
def read(tmp_path):
    """Writes a model as stdatamodels does, and reads it back. `edits` are (pattern, new) pairs."""
    numbers = itertools.count()

    def read(model, *edits):
        path = tmp_path / f"{next(numbers)}.asdf"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            asdf.AsdfFile({"model": model}).write_to(path, all_array_storage="inline")
        text = path.read_text()
        for pattern, new in edits:
            text, count = re.subn(pattern, new, text)
            assert count, f"{pattern} is not in the file"
        path.write_text(text)
        return load_transform(path, "model")

    return read
