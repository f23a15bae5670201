"""A user's own transform in a file."""

import gc
import sys

import numpy as np
import pytest

import asdf
import wcsgraph as wg
from support import assert_survives, saved_and_loaded
from wcsgraph import frames, ops
from wcsgraph import transforms as tf


def graph_of(transform):
    n_axes = transform.n_inputs
    return wg.FrameGraph(
        [(frames.PixelFrame("a", n_axes=n_axes), transform, frames.PixelFrame("b", n_axes=n_axes))]
    )


def define(power):
    class Barrel(tf.Transform):
        k: float

        def formula(self, x, y):
            return x * (1 + self.k * y**power), y

    return Barrel


class Ripple(tf.Transform):
    heights: np.ndarray
    inner: tf.Transform

    def formula(self, x):
        return self.inner.inverse.apply(x)[0] + ops.take(self.heights, ops.floor(x))


class Square(tf.Transform):
    def formula(self, x):
        return x * x

    def first_guesses(self, y):
        return [[-1]]


class Exponential(tf.Transform):
    def formula(self, x):
        return ops.exp(x)

    def inverse_formula(self, y):
        return ops.log(y)


def without_its_class(transform, path):
    graph_of(transform).save(path)
    name = type(transform).__qualname__.encode()
    path.write_bytes(path.read_bytes().replace(name, b"this".ljust(len(name))))
    return wg.load(path).steps[0].transform


def test_it_comes_back_as_its_class_anywhere_in_a_tree():
    ripple = Ripple(np.arange(40.0), tf.Polynomial([0, 1, 0, 1]), name="ripple")
    for value in (ripple, ripple | Square(), graph_of(ripple.inverse)):
        assert_survives(value)


def test_without_its_class_it_computes_the_same(tmp_path, engine):
    loaded = without_its_class(Ripple(np.arange(40.0), tf.Polynomial([0, 1, 0, 1])), tmp_path / "a")
    assert type(loaded) is tf.Formula
    assert "this" not in sys.modules
    assert loaded(10) == pytest.approx(2 + 10)  # 2 + 2**3 is 10
    assert loaded.jacobian(10.0).item() == pytest.approx(1 / 13)
    assert saved_and_loaded(loaded) == loaded


def test_without_its_class_it_inverts_the_same(tmp_path):
    assert without_its_class(Square(), tmp_path / "a").inverse(9) == pytest.approx(-3)
    assert without_its_class(Exponential(), tmp_path / "b").inverse(1e300) == np.log(1e300)


def test_a_changed_class_does_not_change_the_coordinates(tmp_path):
    graph_of(define(2)(0.5, name="barrel")).save(tmp_path / "a.asdf")
    gc.collect(), gc.collect()
    changed = define(3)
    with pytest.warns(wg.WcsWarning, match="no longer computes"):
        loaded = wg.load(tmp_path / "a.asdf").part("barrel")
    assert loaded(1, 2) == (3, 2) != changed(0.5)(1, 2)


def test_one_that_is_shared_is_stored_once(tmp_path):
    asdf.AsdfFile({"a": Square() | tf.Shift(1), "b": tf.Shift(2) | Square()}).write_to(
        tmp_path / "a"
    )
    assert (tmp_path / "a").read_text().count("user_transform-") == 1


def test_fields_that_are_code_stay_out_of_the_file(tmp_path):
    class Applying(tf.Transform):
        function: object

        def formula(self, x):
            return self.function(x)

    assert saved_and_loaded(Applying(np.sqrt))(9) == 3


def test_a_plain_function_refuses_to_save(tmp_path):
    with pytest.raises(wg.WcsError, match="wrapped sinh.*subclass of Transform"):
        graph_of(tf.Wrapped(np.sinh, 1)).save(tmp_path / "a.asdf")
    assert not list(tmp_path.iterdir())
