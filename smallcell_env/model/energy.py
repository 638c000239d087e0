"""What a station draws, and what that costs."""

from smallcell_env.core.compiled import jitable
from smallcell_env.core.records import Record


@jitable
def overhead_w(sensitivity_w_per_m: float, size: int, link_range_m: float) -> float:
    """(20): δ = χ · (size − 1) · ε_d, the power spent on coordination."""
    return sensitivity_w_per_m * (size - 1.0) * link_range_m


@jitable
def consumed_power_w(station: Record, tx_power_w: float, load: float) -> float:
    """(3), with the overhead of (20) for a station that is awake."""
    if tx_power_w == 0.0:
        return float(station.sleep_share * station.base_power_w)
    amplifier_w = min(load, 1.0) * tx_power_w / station.efficiency
    return float(amplifier_w + station.base_power_w + station.overhead_w)


@jitable
def upsilon(constants: Record, station: Record, power_w: float, load: float) -> float:
    """(7): Υ, the weighted sum of normalised power and load."""
    full_power_w = station.max_power_w / station.efficiency + station.base_power_w
    energy_cost = constants.energy_weight * power_w / (constants.power_scale_w or full_power_w)
    return float(energy_cost + constants.load_weight * min(load, 1.0))
