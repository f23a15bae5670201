"""Shows that time and memory grow linearly with the length of a chain and the size of a graph.

Each task runs at a size and at a tenth of it, so a growth near 10 is linear and one near 100 is
quadratic. Times are process times. With --memory, the peak that Python allocates is shown instead.
"""

import gc
import pickle
import sys
import tempfile
import time
import tracemalloc
from functools import reduce
from operator import or_
from pathlib import Path

import numpy as np

import wcsgraph as wg
from wcsgraph import frames
from wcsgraph import transforms as tf

POINTS = np.linspace(-1, 1, 100)


def steps(count):
    """A step that is not linear comes between any two that are, so none merge."""
    for k in range(count):
        yield tf.Rotation(k) if k % 2 else tf.SIP({(2, 0): 1e-6 + 1e-12 * k}, {(0, 2): 1e-6})


def plane(name, **options):
    return frames.GenericFrame(name, units=("mm", "mm"), **options)


def line(count, **options):
    stages = [plane(f"f{k}", **options) for k in range(count + 1)]
    return wg.FrameGraph(zip(stages, steps(count), stages[1:], strict=False))


def camera(count):
    """Composite frames, each with a view, about one hub. Two of them also close a loop."""
    hub = plane("hub")
    chips = [frames.CompositeFrame(f"f{k}", [plane(f"view{k}")]) for k in range(count)]
    spokes = [(chip, step, hub) for chip, step in zip(chips, steps(count), strict=True)]
    return wg.FrameGraph([*spokes, ("f2", tf.Identity(2), "f3")], "f0", "f1")


def with_loop(graph):
    return graph.connect("f0", tf.Identity(2), "f2")


def chain_tasks(count, folder):
    yield "build with |", lambda: reduce(or_, steps(count))
    graph = line(count)
    route = graph.transform(graph.source, graph.target)
    yield "evaluate", lambda: route(POINTS, POINTS)
    yield "invert", lambda: route.inverse(POINTS, POINTS)
    yield "differentiate", lambda: route.jacobian(POINTS, POINTS)
    bounded = line(count, bounds=[(-9, 9)] * 2)
    yield "evaluate, all bounded", lambda: bounded.wcs().pixel_to_world_values(POINTS, POINTS)
    yield "print", lambda: repr(route)
    yield "parameters", lambda: route.with_parameters(route.parameters)
    looped = with_loop(graph)
    yield "route past a loop", lambda: looped.route("f0", graph.target, via="f1")
    yield "replace all", lambda: graph.replace(graph.source, graph.target, tf.Identity(2))
    one_step = wg.FrameGraph([(plane("a"), route, plane("b"))])
    yield from value_tasks(one_step, folder)


def graph_tasks(count, folder):
    yield "build", lambda: camera(count)
    graph = camera(count)
    yield "first route", lambda: graph.transform("f0", "f1")(0, 0)
    yield "a route to each", lambda: [graph.route(f"f{k}", "hub") for k in range(4, count)]
    yield "print", lambda: str(graph)
    yield "replace", lambda: graph.replace("f0", "hub", tf.Identity(2))
    yield "insert", lambda: graph.insert("f0", "hub", plane("new"), before=tf.Identity(2))
    yield "remove", lambda: graph.remove("f5")
    yield "merge", lambda: graph.merge(graph, suffix="_b", shared=["hub"])
    yield from value_tasks(graph, folder)


def value_tasks(graph, folder):
    path = folder / "graph.asdf"
    yield "pickle", lambda: pickle.loads(pickle.dumps(graph))
    copy = pickle.loads(pickle.dumps(graph))
    yield "==", lambda: copy == graph
    yield "save", lambda: graph.save(path, overwrite=True)
    yield "load", lambda: wg.load(path)


def seconds(task):
    gc.collect()
    start = time.process_time()
    task()
    return time.process_time() - start


def megabytes(task):
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    measure = megabytes if "--memory" in sys.argv else seconds
    with tempfile.TemporaryDirectory() as name, wg.options(engine="numpy"):
        folder = Path(name)
        for title, tasks, size in ("steps", chain_tasks, 1000), ("frames", graph_tasks, 5000):
            for _, task in tasks(10, folder):  # imports and caches
                task()
            small = {label: measure(task) for label, task in tasks(size // 10, folder)}
            count = size if tasks is chain_tasks else 2 * size
            print(f"\n{f'{count:,} {title}':24} {measure.__name__:>10} {'growth':>7}")
            for label, task in tasks(size, folder):
                large = measure(task)
                print(f"{label:24} {large:10.3f} {large / small[label]:7.1f}", flush=True)


if __name__ == "__main__":
    main()
