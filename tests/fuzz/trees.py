"""Damage to ASDF files: mostly to the values, keys, tags and anchors of the tree, else to bytes."""

import gzip
import io
import re

import numpy as np
import yaml
from astropy.io import fits

import asdf
import wcsgraph as wg

START = b"#ASDF 1.0.0\n#ASDF_STANDARD 1.6.0\n"
ARRAY = "!<tag:stsci.edu:asdf/core/ndarray-1.1.0>"
NUMBERS = ["0", "1", "-1", "2", "3", "7", "0.5", "-2.5", "90", "123.0", "360", "100000000"]
NUMBERS += ["1.0e-300", "1.0e+300", ".nan", ".inf", "-.inf"]
ODDITIES = [
    *("null", "true", "''", "x", "unknown", "'*'", "deg", "m", "2020-01-01", "9" * 400, "'²'"),
    *("[]", "{}", "[[]]", "[null]", "[1, 2]", "[[1, 2], [3]]", "[[[1]]]", "[a, b]", "{1: 2}"),
    *("!!binary AAAA", "!!set {a}", "!!int x", "!!python/name:this.s ''", "!odd {}", "!odd [1]"),
    "{$ref: 'other.asdf#/wcs'}",
    f"{ARRAY} []",
    f"{ARRAY} [[1, 2], [3, 4]]",
    f"{ARRAY} {{data: [a, b], datatype: [ucs4, 1]}}",
    f"{ARRAY} {{source: 0, datatype: int8, byteorder: big, shape: [3, 2], strides: [0, 1]}}",
    f"{ARRAY} {{source: 'fits:1', datatype: float64, byteorder: big, shape: [2]}}",
    "!<tag:stsci.edu:asdf/unit/quantity-1.1.0> {value: 2, unit: s}",
    "!<tag:stsci.edu:asdf/unit/unit-1.0.0> nm",
]
KEYS = ["name", "inverse", "bounding_box", "inputs", "unit", "type", "$ref", "odd"]
KEYS += ["mask", "offset", "strides", "shape"]
VERSIONS = "-0.7.0", "-1.0.0", "-1.99.0", "-2.0.0", ""


def as_seed(value, **options):
    """The YAML of a file with just this value, and its blocks."""
    asdf.AsdfFile({"value": value}).write_to(buffer := io.BytesIO(), **options)
    text, _, blocks = buffer.getvalue().partition(b"\n...\n")
    root = composed(text)
    root.value = [(key, item) for key, item in root.value if key.value == "value"]
    return serialized(root), blocks


def composed(text):
    return yaml.compose(text, yaml.CSafeLoader)


def serialized(root):
    return yaml.serialize(root, None, yaml.CSafeDumper, version=(1, 1), explicit_end=True).encode()


def places_in(root):
    """Each (collection, index) below the root."""
    places, pending, seen = [], [root], {id(root)}
    while pending:
        parent = pending.pop()
        for index in range(len(parent.value)):
            places.append((parent, index))
            node = node_at(parent, index)
            if isinstance(node, yaml.CollectionNode) and id(node) not in seen:
                seen.add(id(node))
                pending.append(node)
    return places


def node_at(parent, index):
    return parent.value[index][1] if isinstance(parent, yaml.MappingNode) else parent.value[index]


def put(parent, index, node):
    is_mapping = isinstance(parent, yaml.MappingNode)
    parent.value[index] = (parent.value[index][0], node) if is_mapping else node


def damage_tree(rng, root, other_text):
    places = places_in(root)
    nodes = [node_at(*place) for place in places]
    if not places:
        return

    def foreign(wanted=lambda node: True):
        strangers = (node_at(*place) for place in places_in(composed(other_text)))
        return rng.choice(list(filter(wanted, strangers)))

    def has_tag(node):
        return not node.tag.startswith("tag:yaml.org")

    parent, index = rng.choice(places)
    numeric = [place for place in places if node_at(*place).tag.endswith((":int", ":float"))]
    tagged = list(filter(has_tag, nodes)) or nodes
    mapping = rng.choice([root, *(node for node in nodes if isinstance(node, yaml.MappingNode))])
    match rng.choice(["number"] * 6 + ["oddity"] * 3 + list(range(9))):
        case "number":
            put(*rng.choice(numeric or places), composed(rng.choice(NUMBERS)))
        case "oddity":
            put(parent, index, composed(rng.choice(ODDITIES + NUMBERS)))
        case 0:
            del parent.value[index]
        case 1:
            parent.value.append(parent.value[index])
        case 2:
            put(parent, index, yaml.SequenceNode("tag:yaml.org,2002:seq", [node_at(parent, index)]))
        case 3:  # an alias, and perhaps a cycle
            put(parent, index, rng.choice(nodes))
        case 4:
            put(parent, index, foreign())
        case 5:
            put(*places[nodes.index(rng.choice(tagged))], foreign(has_tag))
        case 6:
            rng.choice(tagged).tag = foreign(has_tag).tag
        case 7:
            node = rng.choice(tagged)
            node.tag = re.sub(r"-[\d.]+$", rng.choice(VERSIONS), node.tag)
        case 8:
            value = rng.choice([rng.choice(nodes), composed(rng.choice(ODDITIES + NUMBERS))])
            mapping.value.append((composed(rng.choice(KEYS)), value))


def damage_bytes(rng, content):
    at = rng.randrange(len(content) or 1)
    noise = rng.choice([rng.randbytes(1), b"\xff" * 8, b"\0", b"9", b"\n", b"", b"*a "])
    return rng.choice([content[:at], content[:at] + noise + content[at + (len(noise) or 9) :]])


def in_fits(content):
    extension = fits.ImageHDU(np.frombuffer(content, np.uint8), name="ASDF")
    fits.HDUList([fits.PrimaryHDU(np.arange(2.0)), extension]).writeto(buffer := io.BytesIO())
    return buffer.getvalue()


def write_damaged(rng, folder, seeds):
    text, blocks = rng.choice(seeds)
    root = composed(text)
    for _ in range(rng.choice([0, 1, 1, 1, 1, 1, 1, 2, 2, 3])):
        damage_tree(rng, root, rng.choice(seeds)[0])
    if blocks and rng.random() < 0.1:
        blocks = damage_bytes(rng, blocks)
    content = START + serialized(root) + blocks
    if rng.random() < 0.06:
        content = damage_bytes(rng, content)
    for pack in (in_fits, gzip.compress):
        if rng.random() < 0.03:
            content = pack(content)
            content = damage_bytes(rng, content) if rng.random() < 0.5 else content
    (folder / "mutant.asdf").write_bytes(content)
    return folder / "mutant.asdf"


def exercise(path):
    content = path.read_bytes()
    try:
        if b"/wcs-" in content or b"/frame_graph-" in content:
            graph = wg.load(path)
            transform = graph.transform(graph.source, graph.target)
        else:
            transform = wg.load_transform(path, bounded=len(content) % 2 == 0)
    except wg.WcsError as error:
        if "wcsgraph did not foresee" in str(error):  # the last resort: a check is missing
            raise error.__cause__ from None
        raise
    transform(*[0.5] * transform.n_inputs)
