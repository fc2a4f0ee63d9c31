"""A peer's chains, one for each pair of runs, and what they say together."""

import sys
from ctypes import c_double
from dataclasses import dataclass
from math import floor, hypot, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .library import MCSE_SD, SD, Library

# Between two runs from one posterior, one of the few hundred quantiles differs by more once in thousands of times.
STANDARD_ERRORS = 5.0


@dataclass(frozen=True)
class Chain:
    draws: dict[str, NDArray[np.float64]]
    seconds: float
    # The share of the time, or else of the iterations.
    warmup: float


def speeds(library: Library, chains: list[Chain], record: Any) -> list[float]:
    """The least effective draws per CPU second of each chain. It stops unless they have the posterior of our record.

    The effective size is that of all chains together, shared out. Taken chain by chain it would be noisier, and the
    least over many variables would come out too small.
    """
    least = np.inf
    for variable in chains[0].draws:
        summary = library.summary_of(np.array([chain.draws[variable] for chain in chains]))
        least, ours = min(least, library.ess(summary)), record["variables"][variable]
        for key, probability in [("lower", 0.025), ("median", 0.5), ("upper", 0.975)]:
            theirs = library.number("summary_quantile", summary, c_double(probability))
            error = hypot(library.number("summary_mcse_quantile", summary, c_double(probability)), ours[f"mcse_{key}"])
            if not abs(theirs - ours[key]) <= STANDARD_ERRORS * error:
                sys.exit(f"{record['input']['file']}, {key} of {variable}: {theirs} against {ours[key]} ± {error:.2g}")
    return [least / len(chains) / chain.seconds for chain in chains]


def seconds_until_stable(library: Library, chains: list[Chain], digits: int) -> list[float]:
    """At each chain's pace, the time until twice the error of the standard deviation of mu is half a unit of its last digit.

    The error is that of all chains together, and falls with the root of the draws. Warm-up counts once.
    """
    summary = library.summary_of(np.array([chain.draws["mu[1]"] for chain in chains]))
    sd, error = (library.number("summary_get", summary, kind) for kind in (SD, MCSE_SD))
    tolerance = 10 ** (floor(log10(sd)) + 1 - digits) / 2
    lengths = len(chains) * (2 * error / tolerance) ** 2
    return [chain.seconds * (chain.warmup + (1 - chain.warmup) * lengths) for chain in chains]
