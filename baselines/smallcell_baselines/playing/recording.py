"""One episode of the benchmark, kept slot by slot."""

import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from smallcell_baselines.playing.entrants import Entrant, Given, read_entrant
from smallcell_baselines.playing.episode import measure_in
from smallcell_baselines.playing.recorder import Recorder
from smallcell_baselines.playing.views import fresh_game
from smallcell_baselines.runs.array_file import opened_arrays
from smallcell_baselines.runs.files import write_output
from smallcell_env import Settings, load_settings
from smallcell_env.toolkit import Scenario, whole_number

FORMAT_VERSION = 1
TABLES = ("slots", "stations", "users", "layout")


@dataclass(frozen=True, eq=False, repr=False)
class Episode:
    """All that happened in one episode under one policy. docs/explain.md lists the columns.

    figures: the episode's row in the benchmark's results, such as `cost` and `kwh_per_day`
    slots: a row for each slot, with the network's figures
    stations: a row for each station in each slot
    users: a row for each user who is present in each slot
    layout: a row for each station, with what never changes
    """

    scenario: str
    policy: str
    seed: int
    figures: dict[str, float]
    slots: pd.DataFrame
    stations: pd.DataFrame
    users: pd.DataFrame
    layout: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<Episode of {self.policy} on {self.scenario}, seed {self.seed}: "
            f"{len(self.slots):,} slots, cost {self.figures['cost']:.4f}>"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file in NumPy's .npz format. It holds no pickle, so it is safe to share."""
        about: dict[str, Any] = {key: val for key, val in vars(self).items() if key not in TABLES}
        columns, categories = {}, {}
        for table in TABLES:
            for name, column in getattr(self, table).items():
                key = f"{table}/{name}"
                if not pd.api.types.is_numeric_dtype(column):
                    column = column.astype("category")
                    categories[key], column = column.cat.categories.tolist(), column.cat.codes
                columns[key] = column.to_numpy()
        about |= {"format_version": FORMAT_VERSION, "categories": categories}
        content = io.BytesIO()
        np.savez_compressed(content, about=json.dumps(about), **columns)
        write_output(Path(path), content.getvalue(), mark="layout/station.npy")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote."""
        refusal = "is damaged, too large, or not from Episode.save"
        with opened_arrays(Path(path), refusal) as saved:
            about = json.loads(saved["about"].item())
            if (version := about.pop("format_version")) == FORMAT_VERSION:
                categories = about.pop("categories")
                tables: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
                for key in (key for key in saved if key != "about"):
                    (table, name), column = key.split("/", 1), saved[key]
                    if key in categories:
                        column = pd.Categorical.from_codes(column, categories[key])
                    tables[table][name] = column
                return cls(**about | {table: pd.DataFrame(own) for table, own in tables.items()})
        raise ValueError(f"{path} has format_version {version}: upgrade smallcell-env")


def record_episode(
    scenario: Scenario,
    policy: Given,
    seed: int = 0,
    *,
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Episode:
    """Play the episode that `benchmark` plays for this seed, and keep every slot of it.

    policy: a name as on the command line, such as "timers" or "mine=runs/ppo", or a `Policy`
    options: those of a named policy, such as {"sleep_below": 0.2}
    settings: override the scenario's
    """
    name = scenario_name(scenario)
    return record(
        name, read_entrant(policy, load_settings(scenario, **settings), options, name), seed
    )


def scenario_name(scenario: Scenario) -> str:
    """What results call a scenario."""
    return "custom" if isinstance(scenario, Settings) else str(scenario)


def record(scenario: str, entrant: Entrant, seed: int) -> Episode:
    """`record_episode` for a policy that has been read, on the scenario of this name."""
    seed, settings = whole_number("seed", seed, least=0), entrant.settings
    env, policy = fresh_game(entrant.policy, settings)
    recorder = env.simulator.after_slot = Recorder(env.simulator)
    figures = measure_in(env, policy, seed)
    del figures["curve"]
    tables = (recorder.slots(), recorder.stations(), recorder.users(), recorder.layout())
    return Episode(scenario, entrant.label, seed, figures, *tables)
