"""A short run of what `make fuzz` does at length."""

from collections import Counter

import pytest

from fuzz.trial import PARSERS, outcome_of, trials


@pytest.mark.parametrize("parser", PARSERS)
def test_mutants_are_read_or_refused(parser, tmp_path):
    outcomes = Counter(outcome for *_, outcome in trials(parser, range(100), tmp_path))
    assert set(outcomes) == {"read", "refused"}


def test_any_other_exception_is_a_fault():
    assert outcome_of(lambda key: {}[key], "CRVAL1").startswith("KeyError('CRVAL1') at ")
