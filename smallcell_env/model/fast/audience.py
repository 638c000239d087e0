"""The users who are present, side by side in blocks, so that a block fills the lanes.

This is a copy of what a slot reads of the users and their links. Whatever changes those must line
the users up again.
"""

from typing import TypeAlias

from smallcell_env.core import lanes
from smallcell_env.core.compiled import allocating, inlined, jitable
from smallcell_env.core.lanes import WIDTH, Lanes, PerLane
from smallcell_env.core.record_arrays import (
    Float32,
    Record,
    Records,
    Records2D,
    UInt16,
    UInt32,
    dtype_of,
    empty_records,
)
from smallcell_env.core.records import Floats, Link, Station, User


class Block(Record):
    """Up to WIDTH users. A field without a comment is a copy of the `User`'s."""

    demand_bps: PerLane[float]
    background_w: PerLane[float]
    far_macro_gain: PerLane[float]
    far_small_gain: PerLane[float]
    home_signal_w: PerLane[float]  # what it hears of its home at full power
    home: PerLane[UInt32]
    user: PerLane[UInt32]  # its number
    n_users: int  # the other lanes hold its last user, without demand


BLOCK = dtype_of(Block)


class BlockLink(Record):
    """Link k of each of a block's users. Narrow types halve the memory that each round reads."""

    gain: PerLane[Float32]
    station: PerLane[UInt16]


LINKS = dtype_of(BlockLink)
Audience: TypeAlias = tuple[Records[Block], Records2D[BlockLink]]


@allocating
def new_audience(n_users: int, n_links: int) -> Audience:
    """Room for the blocks of this many users, and for their (blocks, L) links."""
    return empty_records(block_count(n_users), BLOCK), empty_records(
        (block_count(n_users), n_links), LINKS
    )


@inlined
def block_count(n_users: int) -> int:
    """The number of blocks that hold so many users."""
    return (n_users + WIDTH - 1) // WIDTH


@jitable
def line_up(
    stations: Records[Station],
    users: Records[User],
    links: Records2D[Link],
    blocks: Records[Block],
    block_links: Records2D[BlockLink],
) -> None:
    """Fill the first blocks from (U,) users and their (U, L) links, and empty the others."""
    n_present = 0
    for u in range(len(users)):
        blocks[n_present // WIDTH].user[n_present % WIDTH] = u
        n_present += users[u].present
    for i in range(len(blocks)):
        block, row = blocks[i], block_links[i]
        block.n_users = max(min(n_present - i * WIDTH, WIDTH), 0)
        if block.n_users == 0:
            continue
        for lane in range(WIDTH):
            u = block.user[lane] = block.user[min(lane, block.n_users - 1)]
            user = users[u]
            block.demand_bps[lane] = user.demand_bps if lane < block.n_users else 0.0
            block.background_w[lane], block.home[lane] = user.background_w, user.home
            block.far_macro_gain[lane] = user.far_macro_gain
            block.far_small_gain[lane] = user.far_small_gain
            block.home_signal_w[lane] = stations[user.home].max_power_w * user.home_gain
        numbers = lanes.read(block.user)
        for k in range(len(row)):
            lanes.write(row[k].gain, lanes.take(links[:, k]["gain"], numbers))
            if len(row) < len(stations):
                lanes.write(row[k].station, lanes.take(links[:, k]["station"], numbers))


@inlined
def n_filled(blocks: Records[Block]) -> int:
    """The number of blocks up to the last one that has a user."""
    n_blocks = len(blocks)
    while n_blocks and blocks[n_blocks - 1].n_users == 0:
        n_blocks -= 1
    return n_blocks


@inlined
def station_of(links: Records[BlockLink], k: int, n_stations: int) -> Lanes:
    """Where a block's link k leads. If every station has a link, that is station k."""
    return lanes.full(k) if len(links) == n_stations else lanes.read(links[k].station)


@inlined
def at_station(values: Floats, links: Records[BlockLink], k: int) -> Lanes:
    """Of (S,) values, those where a block's link k leads."""
    if len(links) == len(values):
        return lanes.full(values[k])
    return lanes.take(values, links[k].station)
