"""Seeded simulation by Ogata's thinning, from nothing or from the end of a recording.

Between events, excitation only fades and inhibition only lowers the intensity. The baseline plus
the excitation therefore bounds the intensity until the next event. Candidates are drawn at that
rate, and each is kept with probability intensity / bound. `kernels.thinning.thin` is that loop.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import Floats, Ints
from ..events import Events, as_events
from ..events.covariates import as_covariates, within
from ..events.zone import Zone
from ..kernels.counts import grows
from ..kernels.thinning import Pool, thin
from .inputs import Inputs
from .pieces import Pieces

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None
Drawn = tuple[Floats, Ints, Floats | None]  # The times, marks and any sizes of one run.
MAX_EVENTS = 5_000_000
# Seeded events depend on the next two, as the candidates left over from a batch are dropped.
BATCH = 4096  # Candidates per compiled call, between which Ctrl-C is heard.
SHORT_BATCH = 256  # The same, in a piece of baseline that ends.
SAMPLE_BATCH = 16  # And between two samples of covariates.
LANES = 8  # Components are padded to a multiple of this, so that no loop has a scalar tail.
FORGOTTEN = 50  # Time constants after which an event's effect, exp(-50), is below rounding.


class Simulator:
    """Draws what follows one `history`, or else starts from nothing at time 0.

    lambda*_i is its baseline plus the components c with c mod d = i. Component c gains
    `jumps[j, c]` when process j fires, and fades at the rate `decays[c]`. In the paper's model
    there is one for each process, so that `jumps` is alpha transposed and `decays` is beta.

    All but the kernels comes from `model`, which is a `Process`.
    """

    def __init__(
        self, model: Any, jumps: Floats, decays: Floats, history: Events | None, covariates: Any
    ) -> None:
        d = len(jumps)
        inputs: Inputs = model.inputs
        growing = grows(np.arange(len(decays)) // d, len(decays) // d) & bool(inputs.sizes)
        if history is None:
            state = np.zeros(len(decays))
            self.labels = checks.process_labels(model.labels, d)
            self.start, self.origin, self.zone = 0.0, 0.0, None
        else:
            checks.same_processes(model, "history", as_events(history).labels)
            past = history.with_history_counted()
            state = components_at_end(past, jumps * ~growing, decays, np.ones(len(past)))
            if inputs.sizes:
                state += components_at_end(past, jumps * growing, decays, inputs.amplitudes(past))
            covariates = history.covariates if covariates is None else covariates
            self.labels = history.labels
            self.start, self.origin, self.zone = history.end, history.origin, history.zone
        self.model = model
        self.history = history
        self.covariates = None if covariates is None else as_covariates(covariates)
        self.samples = inputs.covariates and inputs.samples(self.covariates, self.start, math.inf)
        self.sizes = np.concatenate([[], *inputs.sizes])
        counts = [len(seen) for seen in inputs.sizes]
        amplitudes = inputs.of_sizes(self.sizes, np.arange(len(counts)).repeat(counts))
        # `thin` would be compiled a second time for the model's read-only arrays.
        self.baselines, self.softness = model.levels.copy(), model.softness.copy()

        padding = (0, -len(decays) % LANES)
        self.jumps = np.ascontiguousarray(np.pad(jumps, [(0, 0), padding]))
        self.decays = np.pad(decays, padding)
        self.state = np.pad(state, padding)
        self.pool = partial(Pool, amplitudes, np.cumsum([0, *counts]), np.pad(growing, padding))

    def simulate(
        self, end: float | None, n_events: int | None, seed: Seed, max_events: int
    ) -> Events:
        """See `Process.simulate`."""
        if (end is None) == (n_events is None):
            raise ValueError(f"give exactly one of end and n_events; got {end=}, {n_events=}")
        rng = checks.generator(seed)
        if n_events is None:
            end = checks.number("end", end)
            times, marks, sizes = self.draw_until(end, checks.count("max_events", max_events), rng)
        else:
            times, marks, sizes = self.draw(math.inf, checks.count("n_events", n_events), rng)
            end = times[-1]
        clock: Any = {"start": self.start, "origin": self.origin, "zone": self.zone}
        others: Any = {"labels": self.labels, "sizes": sizes, "covariates": self.covariates}
        return Events(times, marks, end, history=self.history, **clock, **others)

    def draw(self, end: float, room: int, rng: np.random.Generator) -> Drawn:
        """One run, which stops at time `end` or after `room` events."""
        t = self.start
        state = self.state.copy()
        batches = []
        for baselines, until, batch in self._stretches(end):
            stop = min(until, end)
            terms = baselines, self.softness, self.jumps, self.decays
            while room and t <= stop:
                waits = rng.standard_exponential(batch)
                draws = rng.random(batch)
                times = np.empty(min(room, batch))
                marks = np.empty(len(times), dtype=np.int64)
                picks = rng.random(len(times)) if len(self.sizes) else self.sizes
                chosen = np.empty(len(picks), dtype=np.int64)
                pool = self.pool(picks, chosen) if len(picks) else None
                made, t = thin(*terms, state, t, stop, waits, draws, times, marks, pool)
                batches.append((times[:made].copy(), marks[:made].copy(), chosen[:made].copy()))
                room -= made
                if t == stop == math.inf:
                    raise ValueError("the intensity is too small ever to give n_events; give end=")
            if not room or stop == end:
                break
            t = stop
        earliest = np.nextafter(self.start, math.inf)  # Far from 0, a short wait rounds to none.
        times, marks, chosen = map(np.concatenate, zip(*batches, strict=True))
        return np.maximum(times, earliest), marks, self.sizes[chosen] if len(self.sizes) else None

    def _stretches(self, end: float) -> Iterator[tuple[Floats, float, int]]:
        """In turn, the baselines with the covariates' part, until when they hold, and a batch."""
        model = self.model
        pieces = pieces_from(self.start, model.pieces, model.pieces.clock(self.origin, self.zone))
        if not self.samples:
            for piece, until in pieces:
                yield self.baselines[piece], until, BATCH if until == math.inf else SHORT_BATCH
            return
        times, values, _, last = within(self.samples, self.start, end)
        piece, until = next(pieces)
        for sample, sample_end in zip(values, [*times[1:], last], strict=True):
            drive = model.coefficients @ sample
            while until < sample_end:
                yield self.baselines[piece] + drive, until, SAMPLE_BATCH
                piece, until = next(pieces)
            yield self.baselines[piece] + drive, sample_end, SAMPLE_BATCH
        raise ValueError(f"the covariates end at {last:.12g}, too soon; give a longer series")

    def draw_until(self, end: float, limit: int, rng: np.random.Generator) -> Drawn:
        """`draw` up to time `end`, or raise a ValueError once there are over `limit` events."""
        if not end > self.start:
            raise ValueError(f"end must be after {self.start}, where simulation starts; got {end}")
        self.model.pieces.check_size(end - self.start)
        times, marks, sizes = self.draw(end, limit + 1, rng)
        if len(times) > limit:
            raise ValueError(
                f"the simulation passed the limit of max_events={limit:,} events by time "
                f"{times[-1]:.12g} of {end:.12g}. The model may be explosive (stability "
                "radius of 1 or more); if not, raise max_events"
            )
        return times, marks, sizes


def components_at_end(events: Events, jumps: Floats, decays: Floats, amplitudes: Floats) -> Floats:
    """For each c, the sum over events (T, j, w) of w jumps[j, c] exp(-decays[c] (end - T))."""
    state = np.empty(len(decays))
    for decay in np.unique(decays):
        recent = slice(np.searchsorted(events.times, events.end - FORGOTTEN / decay), None)
        faded = amplitudes[recent] * np.exp(-decay * (events.end - events.times[recent]))
        by_source = np.bincount(events.marks[recent], faded, events.d)
        state[decays == decay] = by_source @ jumps[:, decays == decay]
    return state


def pieces_from(start: float, pieces: Pieces, clock: Zone) -> Iterator[tuple[int, float]]:
    """Each piece of the baseline in turn, and when it ends, from `start` for ever."""
    for first, last, offset in clock.spans(start, math.inf):
        for piece, local_end in _local_ends(first + offset, pieces):
            end = local_end - offset
            if end > first:
                yield piece, min(end, last)
            if end >= last:
                break


def _local_ends(now: float, pieces: Pieces) -> Iterator[tuple[int, float]]:
    """The same on the baseline's own clock, from the beginning of the period that holds `now`."""
    period = pieces.period or math.inf
    ends = (*pieces.edges[1:], period)
    if period == math.inf:
        yield from enumerate(ends)
    else:
        for cycle in itertools.count(now // period):
            yield from enumerate(cycle * period + end for end in ends)
