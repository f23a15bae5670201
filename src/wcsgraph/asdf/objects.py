"""Makes objects of the parts of a tagged tree that are asked for, and of no others."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from asdf.tagged import get_tag, tag_object

import asdf
from wcsgraph.asdf.document import Document
from wcsgraph.asdf.extension import ROOT_URI, only_own_extensions
from wcsgraph.errors import WcsError
from wcsgraph.interop.nodes import Source, kind_of


def is_own(tree: Any) -> bool:
    return (get_tag(tree) or "").startswith(f"{ROOT_URI}/tags/")


class Objects:
    """The objects of one document."""

    def __init__(self, document: Document, *, bounded: bool = False) -> None:
        self._blocks, self._standard = document.blocks, document.standard
        self._history = _extensions_used(document.tree)
        self.source = Source(self._blocks.array, self.native, self._version_of("gwcs"), bounded)

    def own(self, tree: Any) -> Any:
        """A graph, frame or transform of ours, once it is known to follow its schema."""
        with only_own_extensions():
            context = asdf.AsdfFile()
            extensions = context.extension_manager
            try:
                asdf.schema.validate(tree, context, reading=True)
            except asdf.ValidationError as error:
                place = ".".join(map(str, error.absolute_path))
                raise WcsError(f"It breaks its schema at {place!r}: {error.message:.300}") from None

        def build(tag: str, node: Any, inner: Callable[[], Any]) -> Any:
            if not is_own(node):
                return self.native(node)
            if not extensions.handles_tag(tag):
                raise WcsError(f"The tag {tag} is from a newer version: update wcsgraph.")
            return extensions.get_converter_for_tag(tag).from_yaml_tree(inner(), tag, None)

        return self._rebuilt(tree, build, {})

    def native(self, tree: Any) -> Any:
        """What the packages that define its tags make of a node."""
        context = asdf.AsdfFile(version=self._standard)

        def keep(tag: str, node: Any, inner: Callable[[], Any]) -> Any:
            if not context.extension_manager.handles_tag(tag):
                raise WcsError(
                    f"The WCS has the tag {tag}, which wcsgraph does not read by itself. "
                    f"Install or update {self._package_of(tag)}."
                )
            return tag_object(tag, inner())

        tagged = self._rebuilt(tree, keep, {})
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", asdf.exceptions.AsdfConversionWarning)
                if context.version <= asdf.versioning.FILL_DEFAULTS_MAX_VERSION:
                    asdf.schema.fill_defaults(tagged, context, reading=True)
                return asdf.yamlutil.tagged_tree_to_custom_tree(tagged, context)
        except Exception as error:
            raise WcsError(f"Its own package can't read {get_tag(tree)}: {error!r:.300}") from error

    def _rebuilt(self, tree: Any, build: Callable[..., Any], done: dict[int, Any]) -> Any:
        """A copy with its arrays read, and with ``build(tag, node, inner)`` for tagged nodes."""

        def inner() -> Any:
            if isinstance(tree, dict):
                return {key: self._rebuilt(item, build, done) for key, item in tree.items()}
            if isinstance(tree, list):
                return [self._rebuilt(item, build, done) for item in tree]
            return str(tree)

        tag = get_tag(tree)
        if tag is None:
            return inner() if isinstance(tree, dict | list) else tree
        if id(tree) not in done:
            if kind_of(tree) == "core/ndarray":
                array = self._blocks.array(tree)
                done[id(tree)] = np.array(array, array.dtype.newbyteorder("="))
            else:
                done[id(tree)] = build(tag, tree, inner)
        return done[id(tree)]

    def _version_of(self, package: str) -> tuple[int, ...]:
        texts = (version for name, version, _ in self._history if name == package)
        return tuple(map(int, re.findall(r"\d+", next(texts, ""))[:3]))

    def _package_of(self, tag: str) -> str:
        words = re.split(r"[:/.]+", tag.partition(":")[2].lstrip("/"))
        usual = {"jwst_pipeline": "stdatamodels", "gwcs": "gwcs", "asdf": "asdf-astropy"}
        usual |= {"dkist": "dkist", "sunpy": "sunpy", "astropy": "asdf-astropy"}
        named = [usual[word] for word in words if word in usual]
        named += [name for name, _, uri in self._history if f"//{words[0]}." in uri]
        others = ", ".join(dict.fromkeys(name for name, *_ in self._history if name != "asdf"))
        unknown = "the package that defines it" + (others and f" (the file names {others})")
        return f"the package {named[0]}" if named else unknown


def _extensions_used(tree: Any) -> list[tuple[str, str, str]]:
    """The package, its version and the URI of each extension that wrote the file."""
    match tree:
        case {"history": {"extensions": list(extensions)}}:
            return [
                (str(software.get("name")), str(software.get("version")), str(uri))
                for entry in extensions
                if isinstance(entry, dict) and isinstance(software := entry.get("software"), dict)
                for uri in [entry.get("extension_uri")]
            ]
    return []
