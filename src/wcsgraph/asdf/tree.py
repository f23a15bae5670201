"""The YAML part of an ASDF file, with its tags kept and nothing converted."""

import codecs
import re
import warnings
from typing import Any, BinaryIO

from wcsgraph.asdf import limits
from wcsgraph.asdf.yaml_nodes import parse
from wcsgraph.errors import WcsError, WcsWarning

_END = re.compile(rb"[\r\n]\.\.\.[ \t]{0,200}(\r\n?|\n|\Z)")
# Only the last step of a gwcs WCS has no transform, so a text that ends thus has cut none short.
_LAST_STEP = re.compile(rb"\n +transform: null\s*\Z")


def read_tree(stream: BinaryIO) -> tuple[Any, str | None]:
    """The tree, and its version of the ASDF standard. Leaves the stream where the blocks start."""
    start = stream.tell()
    text = _text(stream)
    stream.seek(start + len(text))
    text = text.removeprefix(codecs.BOM_UTF8)
    version = re.match(rb"#ASDF (\d{1,9})\.\d+\.\d+", text)
    if version is None:
        raise WcsError("Its first line does not give the version of the ASDF format.")
    standard = re.search(rb"#ASDF_STANDARD (\d+)[\d.]+", text[:200])
    for line in (version, standard):
        if line and int(line[1]) > 1:
            raise WcsError(f"It is in a newer format, {line[0].decode():.40}: update wcsgraph.")
    return parse(text), standard[0].split()[1].decode() if standard else None


def _text(stream: BinaryIO) -> bytes:
    text = bytearray()
    while len(text) <= limits.LARGEST_TREE:
        searched = max(0, len(text) - 256)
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
