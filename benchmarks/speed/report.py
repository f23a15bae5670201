"""The results as Markdown tables, which suit a terminal too, and as a chart."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

import numpy as np

from wcsgraph.engine.options import Options

PEERS = "astropy", "AST", "gwcs"
PACKAGES = "numpy", "llvmlite", "astropy", "starlink-pyast", "gwcs"
LEAST_TARGET_DRAWN = 10


def _number(value):
    if isinstance(value, str):
        return value
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 99.5 else f"{value:#.3g}"


def _line(name, cells, width):
    return f"| {name:<{width}} | " + " | ".join(f"{_number(cell):>10}" for cell in cells) + " |"


def _heading(name, columns, width):
    return [_line(name, columns, width), _line("-" * width, ["-" * 9 + ":"] * len(columns), width)]


def heading(simds):
    others = [f"{simd.upper()} {what}" for simd in simds[1:] for what in ("ns", "ratio")]
    columns = ["wcsgraph", *PEERS, "ratio", "target", *others, "to a copy", "first, ms"]
    return _heading("ns a point", columns, 31)


def line(result, simds):
    peers = [result.peers.get(peer, "") for peer in PEERS]
    ours, ratio = result.ours[simds[0]], result.ratio(simds[0])
    cells = [
        *(value if isinstance(value, str) else value * 1e9 for value in (ours, *peers)),
        ratio,
        f"{result.target} {'met' if ratio >= result.target else 'MISSED'}",
        *(cell for simd in simds[1:] for cell in (result.ours[simd] * 1e9, result.ratio(simd))),
        ours / result.copy,
        f"{result.first_call * 1e3:.0f}",
    ]
    return _line(result.name, cells, 31)


def heading_beyond():
    return _heading("measure", ["figure", "limit", ""], 72)


def line_beyond(name, figure, limit):
    met = limit and (figure >= float(limit[2:]) if limit[0] == "≥" else figure <= float(limit[2:]))
    return _line(name, [figure, limit, limit and ("met" if met else "MISSED")], 72)


def machine():
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    processor = model[1] if model else platform.machine()
    processor += " with AVX-512" if "avx512f" in text else ""
    return (
        f"Measured on {Options().count_threads()} cores of {processor}, "
        f"under {platform.system()} and Python {platform.python_version()},\nwith "
        + ", ".join(f"{name} {version(name)}" for name in PACKAGES)
        + "."
    )


def rewrite(page, sections):
    """Replace what stands between ``<!-- name -->`` and the next ``<!-- end -->``."""
    text = page.read_text(encoding="utf-8")
    for name, lines in sections.items():
        before, rest = text.split(f"<!-- {name} -->")
        after = rest[rest.index("<!-- end -->") :]
        text = "\n".join([f"{before}<!-- {name} -->", "", *lines, "", after])
    page.write_text(text, encoding="utf-8")


def draw(results, path):
    from matplotlib.figure import Figure

    shown = [result for result in results if result.target >= LEAST_TARGET_DRAWN]
    figure = Figure(figsize=(7, 1.2 + 0.3 * len(shown)), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(shown))
    for simd, shift, colour, label in [
        ("host", -0.2, "#1f6fb2", "all of the processor's instructions"),
        ("avx2", 0.2, "#a6c8e6", "held to AVX2"),
    ]:
        ratios = [result.ratio(simd) for result in shown]
        bars = axes.barh(places + shift, ratios, 0.4, color=colour, label=label)
        axes.bar_label(bars, fmt="%.0f", padding=2, fontsize=7)
    axes.set_yticks(places, [result.name for result in shown])
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_xlabel("times as fast as the fastest peer, on one thread")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(path, dpi=130)
