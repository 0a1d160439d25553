"""Run a seeded simulation over its settings, on every core."""

import argparse
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import pathcat


def seeded(simulate, samples, setting):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pathcat.PathcatWarning)
        return simulate(setting, samples, np.random.default_rng(zlib.crc32(repr(setting).encode())))


def run(simulate, settings, samples=2000):
    parser = argparse.ArgumentParser()
    parser.add_argument("--samples", type=int, default=samples, help="samples for each setting")
    parser.add_argument("--only", default="", help="run the settings that contain this word")
    arguments = parser.parse_args()
    chosen = [setting for setting in settings if arguments.only in repr(setting)]
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(seeded, simulate, arguments.samples), chosen)
        return dict(zip(chosen, results, strict=True))


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
