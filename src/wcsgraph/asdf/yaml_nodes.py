"""Parses YAML into a tagged tree, within limits.

PyYAML's own composer recurses, and counts nothing. Here its parser's events are composed by a loop,
and asdf's constructor then makes the tree.
"""

import warnings
from itertools import takewhile
from typing import Any, NamedTuple

import yaml
from asdf.yamlutil import AsdfLoader

from wcsgraph.asdf import limits
from wcsgraph.errors import WcsError, WcsWarning

# Python's parser takes about a second for each megabyte.
_LARGEST_FOR_PYTHON = 2**24
_NODE_OF = {yaml.SequenceStartEvent: yaml.SequenceNode, yaml.MappingStartEvent: yaml.MappingNode}


class _Unclosed(NamedTuple):
    node: Any
    items_before: int


def parse(text: bytes) -> Any:
    if text.count(b"\n") + text.count(b",") > limits.MOST_ITEMS:
        raise WcsError(f"Its YAML has more items than the limit of {limits.MOST_ITEMS}.")
    try:
        root = _root(text)
    except yaml.YAMLError as error:
        raise _damaged(error) from None
    try:
        return root and AsdfLoader("").construct_document(root)
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # as for `!!int x`
        raise _damaged(error) from None


def _damaged(error: Exception) -> WcsError:
    return WcsError(f"Its YAML is damaged: {' '.join(str(error).split()):.300}")


def _root(text: bytes) -> Any:
    try:
        return _composed(AsdfLoader(text))
    except yaml.scanner.ScannerError as error:
        # libyaml stops at 1,000 levels, which is a chain of 1,000 steps.
        if "nesting depth" not in str(error) or len(text) > _LARGEST_FOR_PYTHON:
            raise
    return _composed(yaml.SafeLoader(text))


def _composed(parser: Any) -> Any:
    """Counts the items as well: a few lines of aliases can stand for billions."""
    document = yaml.SequenceNode("", [])
    unclosed = [_Unclosed(document, 0)]
    anchored: dict[str | None, Any] = {}
    sizes: dict[int, int] = {}
    written = expanded = 0
    for event in iter(parser.get_event, None):
        written, expanded = written + 1, expanded + 1
        if isinstance(event, yaml.AliasEvent):
            node = _aliased(event, anchored, unclosed, sizes)
            expanded += sizes.get(id(node), 0)
            unclosed[-1].node.value.append(node)
        elif isinstance(event, yaml.NodeEvent):
            anchored[event.anchor] = node = _node(event, parser)
            unclosed[-1].node.value.append(node)
            if isinstance(node, yaml.CollectionNode):
                unclosed.append(_Unclosed(node, expanded))
            if len(unclosed) > limits.DEEPEST_TREE:
                raise WcsError(f"It is nested more than {limits.DEEPEST_TREE} levels deep.")
        elif isinstance(event, yaml.CollectionEndEvent):
            node, items_before = unclosed.pop()
            sizes[id(node)] = min(expanded - items_before, 2**62)
            if isinstance(node, yaml.MappingNode):
                _pair_up(node)
    if expanded > limits.FREE_ITEMS + limits.LARGEST_EXPANSION * written:
        raise WcsError(f"Its YAML aliases expand {written} items to {expanded:.3g}: too many.")
    if len(document.value) > 1:
        raise WcsError("Its YAML has more than one document.")
    return next(iter(document.value), None)


def _node(event: Any, parser: Any) -> Any:
    kind = _NODE_OF.get(type(event), yaml.ScalarNode)
    value = event.value if kind is yaml.ScalarNode else []
    tag = parser.resolve(kind, value, event.implicit) if event.tag in (None, "!") else event.tag
    return kind(tag, value, event.start_mark, None)


def _aliased(
    event: Any, anchored: dict[str | None, Any], unclosed: list[_Unclosed], sizes: dict[int, int]
) -> Any:
    """A mapping may hold itself, as a model does that is the inverse of its inverse."""
    if (node := anchored.get(event.anchor)) is None:
        raise WcsError(f"Its YAML is damaged: the alias *{event.anchor:.40} has no anchor.")
    if isinstance(node, yaml.SequenceNode) and id(node) not in sizes:
        lists = takewhile(lambda outer: outer.node.id == "sequence", reversed(unclosed))
        if any(outer.node is node for outer in lists):
            raise WcsError(f"The list on line {node.start_mark.line + 1} holds itself.")
    return node


def _pair_up(mapping: Any) -> None:
    mapping.value = list(zip(mapping.value[::2], mapping.value[1::2], strict=True))
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if (key.tag, key.value) in seen:
                warnings.warn(
                    f"The key {key.value!r:.40} is given again on line {key.start_mark.line + 1} "
                    "of the YAML. As in asdf, the last value is used.",
                    WcsWarning,
                    stacklevel=2,
                )
            seen.add((key.tag, key.value))
