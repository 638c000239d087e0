"""The arguments that a simulator's kernels take, gathered once and not in every step."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from smallcell_env.core.compiled import bind
from smallcell_env.simulator import batch, long_step, meters
from smallcell_env.simulator.arrays import BatchArrays

Call = tuple[Any, ...]  # a kernel, and its arguments after the range of networks


class SlotArguments(NamedTuple):
    """What each kernel of a slot takes, in their order, or None for one that is not needed."""

    play: Call
    meter: Call | None
    move: Call | None
    measure: Call | None


class _Bound(dict[tuple[int, int], list[Callable[[], None]]]):
    """Calls by their range of networks, each bound when it is first asked for."""

    def __init__(self, calls: list[Call]) -> None:
        self.calls = calls

    def __missing__(self, networks: tuple[int, int]) -> list[Callable[[], None]]:
        self[networks] = [bind(kernel, *networks, *rest) for kernel, *rest in self.calls]
        return self[networks]


class Calls:
    """It holds the simulator's own arrays, which therefore change only in place."""

    def __init__(self, own: BatchArrays) -> None:
        constants, lined_up = own.constants, (own.blocks, own.block_links)
        self.played: Call = (own.stations, own.users, *lined_up, own.slot)
        scene = (constants, own.layout.area, own.profile, own.stations, own.users)
        links = (own.stations, own.users, own.links, *lined_up, own.slot)
        self.channel: Call = (constants, own.channel, own.bands, *links)
        self.counted: Call | None = None  # all that `meters.count` takes but who is playing
        if own.meters is not None:
            earlier_slots = np.zeros_like(own.slot) if own.tally is None else own.tally.played
            self.counted = (constants, own.last.stations, own.last.users, own.meters, earlier_slots)
        self.full_power_w = np.zeros(own.stations.shape)

        everyone, moves = np.ones(own.n_networks, bool), own.settings.traffic_moves
        network, measure = (constants, own.bands, *self.played, everyone), (*self.channel, everyone)
        slot = SlotArguments(
            play=(*network, True, own.orders_w, *own.last),
            meter=None if self.counted is None else (*self.counted, everyone),
            move=(*scene, own.crowds, own.slot, everyone) if moves else None,
            measure=measure if moves else None,
        )
        kernels = (batch.play, meters.count, batch.move, batch.measure)
        self._step = _Bound([(k, *given) for k, given in zip(kernels, slot, strict=True) if given])
        reclusters = own.settings.clustering is not None
        self._hold = _Bound([(long_step.hold, constants, own.slot, reclusters, own.tally, *slot)])
        trial = (batch.play, *network, False, self.full_power_w, *own.last)
        remember = (batch.remember_trial, constants, own.stations, own.last.stations)
        self._start = _Bound([(batch.measure, *measure), trial, remember])

    def step(self, first: int, stop: int, then: Call | None) -> None:
        """A step that needs nothing of Python, so that each thread is woken only once."""
        for call in self._step[first, stop]:
            call()
        if then is not None:
            then[0](first, stop, *then[1:])

    def hold(self, first: int, stop: int) -> None:
        """Play on in a step of several slots, as far as compiled code can."""
        for call in self._hold[first, stop]:
            call()

    def start(self, n: int) -> None:
        """Give a new episode its channel, and a trial in the place of a last slot."""
        if len(self.full_power_w) > 1:  # to bind takes longer than a few calls
            for kernel, *arguments in self._start.calls:
                kernel(n, n + 1, *arguments)
        else:
            for call in self._start[0, 1]:
                call()
