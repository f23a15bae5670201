"""The YAML part of an ASDF file, with its tags kept and nothing converted."""

import io
import re
import warnings
from typing import Any, BinaryIO

import yaml

import asdf
from wcsgraph.asdf import limits
from wcsgraph.errors import WcsError, WcsWarning

_END = re.compile(rb"\r?\n\.\.\.(\r?\n|\Z)")
# Only the last step of a gwcs WCS has no transform, so a text that ends thus has cut none short.
_LAST_STEP = re.compile(rb"\n +transform: null\s*\Z")


def read_tree(stream: BinaryIO) -> tuple[Any, str | None]:
    """The tree, and its version of the ASDF standard. Leaves the stream where the blocks start."""
    start = stream.tell()
    text = _text(stream)
    stream.seek(start + len(text))
    version = re.match(rb"#ASDF (\d+)\.\d+\.\d+", text)
    if version is None:
        raise WcsError("Its first line does not give the version of the ASDF format.")
    if int(version[1]) > 1:
        raise WcsError(f"It is in a newer format, {version[0].decode()}: update wcsgraph.")
    standard = re.search(rb"#ASDF_STANDARD ([\d.]+)", text[:200])
    try:
        _check_size(text)
        tree = asdf.util.load_yaml(io.BytesIO(text), tagged=True)
        return tree, standard[1].decode() if standard else None
    except yaml.YAMLError as error:
        raise WcsError(f"Its YAML is damaged: {' '.join(str(error).split()):.300}") from None


def _text(stream: BinaryIO) -> bytes:
    text = bytearray()
    while len(text) <= limits.LARGEST_TREE:
        searched = max(0, len(text) - 8)
        text += (chunk := stream.read(2**16))
        end = _END.search(text, searched)
        if end and (end[1] or not chunk):
            return bytes(text[: end.end()])
        if not chunk and _LAST_STEP.search(text, max(0, len(text) - 2**12)):
            message = "The YAML has no closing line `...`. It is read, as it ends with a whole WCS."
            warnings.warn(message, WcsWarning, stacklevel=2)
            return bytes(text) + b"\n...\n"
        if not chunk:
            raise WcsError("It is truncated: its YAML has no closing line `...`.")
    raise WcsError(f"Its YAML is longer than the limit of {limits.LARGEST_TREE} bytes.")


def _check_size(text: bytes) -> None:
    """Counts items before any is built: a few lines of aliases can stand for billions."""
    sizes: dict[str | None, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    written = expanded = 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        written += 1
        expanded += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, expanded))
            if len(unclosed) > limits.DEEPEST_TREE:
                raise WcsError(f"It is nested more than {limits.DEEPEST_TREE} levels deep.")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = min(expanded - before, 2**62)
    if expanded > limits.FREE_ITEMS + limits.LARGEST_EXPANSION * written:
        raise WcsError(f"Its YAML aliases expand {written} items to {expanded:.3g}: too many.")
