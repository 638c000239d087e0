"""What a user gets, against what it should."""

from smallcell_env.core import lanes
from smallcell_env.core.compiled import inlined
from smallcell_env.core.lanes import Lanes


@inlined
def throughput_bps(user_rate_bps: Lanes, cluster_load: Lanes) -> Lanes:
    """Processor sharing: a flow gets its rate for the part of the frame that is not taken."""
    return user_rate_bps * lanes.greatest(1.0 - cluster_load, 0.0)


@inlined
def shortfall(user_throughput_bps: Lanes, target_bps: float) -> Lanes:
    """The share of the target that a user misses. A target of 0 is always met."""
    is_short = user_throughput_bps < target_bps
    return lanes.where(is_short, 1.0 - user_throughput_bps / (target_bps or 1.0), 0.0)
