"""Checks what is given for a field against its annotation, and makes it immutable.

Python and NumPy would turn text, None, masked entries and quantities into numbers without a word.
"""

import ast
import inspect
import operator
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

REQUIRED: Any = inspect.Parameter.empty

#: Gives the value to store, or raises TypeError, ValueError or OverflowError.
Converter: TypeAlias = Callable[[Any], Any]


class Field(NamedTuple):
    convert: Converter
    default: Any
    keyword_only: bool


@cache
def converter_for(annotation: str) -> Converter:
    """With an annotation that is not known here, a value is only frozen."""
    try:
        return _for_any_of(_alternatives(ast.parse(annotation, mode="eval").body))
    except SyntaxError:
        return frozen


def _alternatives(node: ast.expr) -> list[ast.expr]:
    """The members of a union, however it is spelled, without quotes and qualifiers."""
    match node:
        case ast.BinOp(left, _, right):
            return [*_alternatives(left), *_alternatives(right)]
        case ast.Constant(str(text)) | ast.Call(args=[ast.Constant(str(text))]):  # or a ForwardRef
            return _alternatives(ast.parse(text, mode="eval").body)
    match _name_and_arguments(node):
        case "Union", members:
            return [each for member in members for each in _alternatives(member)]
        case "Optional", [kind]:
            return [*_alternatives(kind), ast.Constant(None)]
        case "Annotated" | "Final", [kind, *_]:
            return _alternatives(kind)
    return [node]


def _name_and_arguments(node: ast.expr) -> tuple[str, list[ast.expr]]:
    if isinstance(node, ast.Subscript):
        inside = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        return _name_and_arguments(node.value)[0], inside
    return node.attr if isinstance(node, ast.Attribute) else ast.unparse(node), []


def _for_any_of(alternatives: list[ast.expr]) -> Converter:
    kinds = [node for node in alternatives if ast.unparse(node) not in ("None", "NoneType")]
    if len(kinds) < len(alternatives):
        return partial(_optional, _for_any_of(kinds))
    converters = set(map(_for_one, kinds))
    is_array_like = any(_name_and_arguments(kind)[0] == "_SupportsArray" for kind in kinds)
    if is_array_like or converters == {_float, _float_array}:
        return _float_array
    return converters.pop() if len(converters) == 1 else frozen


def _for_one(node: ast.expr) -> Converter:
    name, arguments = _name_and_arguments(node)
    if name in ("tuple", "Tuple", "list", "List", "Sequence"):
        items = set(map(ast.unparse, arguments)) - {"..."}
        return partial(_tuple, converter_for(items.pop())) if len(items) == 1 else frozen
    if name in ("Transform", "Frame"):
        return partial(_instance, name)
    if name in ("FloatArray", "ArrayLike", "NDArray", "ndarray"):
        return frozen if re.search("int|bool|complex|str", ast.unparse(node)) else _float_array
    if name in ("float", "float64", "floating", "Real"):
        return _float
    return {"int": _int, "bool": _bool, "str": _str}.get(name, frozen)


def frozen(value: Any) -> Any:
    """Lists become tuples, arrays become read-only, and NumPy's scalars become Python's."""
    if type(value) is tuple or isinstance(value, list):
        return tuple(map(frozen, value))
    if type(value) is np.ndarray:
        if value.flags.writeable or value.base is not None or not value.flags.c_contiguous:
            value = value.copy()
            value.flags.writeable = False
        return value
    return value.item() if isinstance(value, np.generic) else value


def _optional(convert: Converter, value: Any) -> Any:
    return None if value is None else convert(value)


def _tuple(convert: Converter, value: Any) -> tuple[Any, ...]:
    """A lone item stands for a tuple of one."""
    is_several = isinstance(value, tuple | list | range) or getattr(value, "ndim", 0) > 0
    return tuple(map(convert, value)) if is_several else (convert(value),)


def _instance(class_name: str, value: Any) -> Any:
    if not any(base.__name__ == class_name for base in type(value).__mro__):
        raise _wanted(f"a {class_name}", value)
    return value


def _float(value: Any) -> float:
    if type(value) is float or type(value) is int:
        return float(value)
    array = _float_array(value)
    if array.ndim:
        raise _wanted("one number", value)
    return float(array)


def _int(value: Any) -> int:
    if hasattr(value, "__index__") and not isinstance(value, bool):
        return operator.index(value)
    if not (isinstance(value, float | np.floating) and value.is_integer()):
        raise _wanted("a whole number", value)
    return int(value)


def _bool(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _wanted("True or False", value)
    return bool(value)


def _str(value: Any) -> str:
    if not isinstance(value, str):
        raise _wanted("a string", value)
    return str(value)


def _float_array(value: Any) -> Any:
    if (unit := _unit_within(value)) is not None:
        raise TypeError(f"give a plain number, not a quantity in {unit}")
    array = np.asarray(_unmasked(value))
    if array.dtype.kind == "O":  # such as fractions, or the constants of a formula
        is_real = all(hasattr(item, "__float__") for item in array.flat)
    else:
        is_real = array.dtype.kind in "fiub"
    if not is_real:
        raise _wanted("real numbers", value)
    return frozen(array.astype(np.float64, copy=False))


def _wanted(kind: str, value: Any) -> TypeError:
    return TypeError(f"give {kind}, not {value!r:.80}")


def _unmasked(array: Any) -> Any:
    """With NaN for masked entries, where NumPy would bring out whatever lies under the mask."""
    return array.astype(float).filled(np.nan) if hasattr(array, "filled") else array


def _unit_within(value: Any) -> Any:
    """The unit of any quantity in nested lists."""
    if not isinstance(value, list | tuple):
        return getattr(value, "unit", None)
    units = (_unit_within(item) for item in value if type(item) is not float)
    return next((unit for unit in units if unit is not None), None)
