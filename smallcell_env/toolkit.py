"""What a policy is built from. The baselines import nothing private, so yours can do all they do.

It has the layout of observations and actions, the simulator, the model's equations, checked options
and the means to compile. docs/api.md explains each name.
"""

from smallcell_env.core.compiled import jitable, kernel, source_digest
from smallcell_env.core.csv_text import as_text, from_text
from smallcell_env.core.extras import require_extra
from smallcell_env.core.moved import forward_modules
from smallcell_env.core.options import Options, Share, Slots, unknown_name, whole_number
from smallcell_env.core.random_stream import GOLDEN_GAMMA, next_bits, scramble, uniform
from smallcell_env.core.record_arrays import (
    Record,
    Records,
    Records2D,
    RecordType,
    carry_records,
    dtype_of,
    record_type,
    zero_records,
)
from smallcell_env.core.records import (
    DEEP_SLEEP,
    FIGURE_NAMES,
    NOBODY,
    Bools,
    Floats,
    Ints,
)
from smallcell_env.envs.actions import CONTINUOUS_STATES, action_space
from smallcell_env.envs.central import CentralEnv
from smallcell_env.envs.cluster_batch import ClusterBatch, StationBatch
from smallcell_env.envs.joint_choices import is_choice_space, pairs_of
from smallcell_env.envs.parallel import ClusterEnv
from smallcell_env.envs.scoring import RATIO_WEIGHTS
from smallcell_env.envs.stations import StationEnv
from smallcell_env.envs.view_mark import View, view_of
from smallcell_env.model.energy import consumed_power_w, dormant_power_w, full_power_w, upsilon
from smallcell_env.model.sleep import next_start_up_left
from smallcell_env.observing.observations import (
    CLUSTER_FEATURES,
    Observations,
    member_features,
    observe_seats,
)
from smallcell_env.observing.sensing import STATION_FEATURES
from smallcell_env.observing.station_observations import by_station, station_entry_names
from smallcell_env.readers.formats.sources import Reading, readings
from smallcell_env.scenarios import Scenario
from smallcell_env.scenarios.named import FIRST_TRAINING_SEED, SCENARIOS
from smallcell_env.scenarios.peak_load import busiest_hour_load
from smallcell_env.scenarios.toml_file import settings_files
from smallcell_env.scenarios.view_defaults import station_step
from smallcell_env.settings import CLUSTERING_METHODS, FUNCTION_SETTINGS
from smallcell_env.settings.choices import StationChoices, station_choices
from smallcell_env.settings.fields import Size
from smallcell_env.simulator import Simulator
from smallcell_env.simulator.lookahead import Lookahead

__all__ = [
    "CLUSTERING_METHODS",
    "CLUSTER_FEATURES",
    "CONTINUOUS_STATES",
    "DEEP_SLEEP",
    "FIGURE_NAMES",
    "FIRST_TRAINING_SEED",
    "FUNCTION_SETTINGS",
    "GOLDEN_GAMMA",
    "NOBODY",
    "RATIO_WEIGHTS",
    "SCENARIOS",
    "STATION_FEATURES",
    "Bools",
    "CentralEnv",
    "ClusterBatch",
    "ClusterEnv",
    "Floats",
    "Ints",
    "Lookahead",
    "Observations",
    "Options",
    "Reading",
    "Record",
    "RecordType",
    "Records",
    "Records2D",
    "Scenario",
    "Share",
    "Simulator",
    "Size",
    "Slots",
    "StationBatch",
    "StationChoices",
    "StationEnv",
    "View",
    "action_space",
    "as_text",
    "busiest_hour_load",
    "by_station",
    "carry_records",
    "consumed_power_w",
    "dormant_power_w",
    "dtype_of",
    "forward_modules",
    "from_text",
    "full_power_w",
    "is_choice_space",
    "jitable",
    "kernel",
    "member_features",
    "next_bits",
    "next_start_up_left",
    "observe_seats",
    "pairs_of",
    "readings",
    "record_type",
    "require_extra",
    "scramble",
    "settings_files",
    "source_digest",
    "station_choices",
    "station_entry_names",
    "station_step",
    "uniform",
    "unknown_name",
    "upsilon",
    "view_of",
    "whole_number",
    "zero_records",
]
