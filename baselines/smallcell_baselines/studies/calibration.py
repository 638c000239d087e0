"""Our channel beside the large-scale calibration of 3GPP TR 38.901."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smallcell_baselines.reports.plots import image_bytes
from smallcell_baselines.runs.files import write_output
from smallcell_env import load_settings
from smallcell_env.toolkit import Simulator

MEASURES = {"coupling_gain_db": "Coupling gain", "sir_db": "SIR", "sinr_db": "SINR"}
TOLERANCE_DB = {"coupling_gain_db": 1.5, "sir_db": 1.0, "sinr_db": 1.0}
# By percentile: the means of the 21 companies in R1-165974, as Sionna and QuaDRiGa keep them.
REFERENCE_DB = {
    "3gpp-uma": {
        "coupling_gain_db": {5: -150.4, 20: -137.0, 50: -120.3, 80: -102.8, 95: -86.0},
        "sir_db": {5: -1.0, 20: 2.0, 50: 8.6, 80: 18.6, 95: 25.6},
        "sinr_db": {5: -9.5, 50: 5.8, 95: 24.7},
    },
    "3gpp-umi": {
        "coupling_gain_db": {5: -142.3, 20: -128.9, 50: -112.2, 80: -92.2, 95: -74.8},
        "sir_db": {5: -1.7, 20: 1.2, 50: 7.3, 80: 17.0, 95: 24.9},
        "sinr_db": {5: -7.0, 20: -0.4, 50: 5.5, 80: 15.3, 95: 23.9},
    },
}
N_DROPS = 200
OURS, THEIRS = "#2a6fb0", "#22262b"


def drop_users(scenario: str, n_drops: int = N_DROPS) -> pd.DataFrame:
    """The MEASURES of each user in the first slots of the seeds 0, 1, …, with all cells on."""
    simulator, drops = Simulator(load_settings(scenario)), []
    settings = simulator.settings
    noise_w = 10 ** (settings.noise_dbm_per_hz / 10 - 3) * settings.cells.bandwidth_hz[0]
    for seed in range(n_drops):
        simulator.reset(0, np.random.default_rng(seed))
        slot = simulator.snapshot(0)
        signal_w = slot.tx_power_w[slot.server] * 10 ** (slot.coupling_gain_db / 10)
        sir_db = -10 * np.log10(10 ** (-slot.sinr_db / 10) - noise_w / signal_w)
        drops.append(np.column_stack([slot.coupling_gain_db, sir_db, slot.sinr_db]))
    return pd.DataFrame(np.concatenate(drops), columns=list(MEASURES))


def compare(users: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each reference point, from each scenario's `drop_users`."""
    rows = [
        (scenario, measure, percentile, theirs_db, np.percentile(own[measure], percentile))
        for scenario, own in users.items()
        for measure, points in REFERENCE_DB[scenario].items()
        for percentile, theirs_db in points.items()
    ]
    points = pd.DataFrame(rows, columns=["scenario", "measure", "percentile", "3gpp_db", "ours_db"])
    points["error_db"] = points["ours_db"] - points["3gpp_db"]
    points["is_met"] = points["error_db"].abs() <= points["measure"].map(TOLERANCE_DB)
    return points


def draw(users: dict[str, pd.DataFrame], path: Path) -> None:
    """Save our distributions as curves, over the reference points."""
    figure = Figure(figsize=(10, 5.6), dpi=110, layout="constrained")
    panels = figure.subplots(len(users), len(MEASURES), sharex="col", sharey=True, squeeze=False)
    percentiles, errors_db = np.linspace(0.5, 99.5, 199), compare(users)
    for row, (scenario, own) in zip(panels, users.items(), strict=True):
        for axes, (measure, name) in zip(row, MEASURES.items(), strict=True):
            points = errors_db[(errors_db.scenario == scenario) & (errors_db.measure == measure)]
            ours_db = np.percentile(own[measure], percentiles)
            axes.plot(ours_db, percentiles, color=OURS, lw=2, label="This simulator")
            style = {"color": THEIRS, "mfc": "none", "label": "3GPP, mean of 21 companies"}
            axes.plot(points["3gpp_db"], points["percentile"], "o", **style)
            worst_db = points["error_db"].abs().max()
            axes.set_title(f"{scenario}: within {worst_db:.2f} dB", loc="left", size=10)
            axes.set(xlabel=f"{name}, dB", ylabel="Users below, %", ylim=(0, 100))
            axes.grid(color="#e6e6e6")
            axes.spines[["top", "right"]].set_visible(False)
            axes.label_outer()
    figure.legend(handles=panels[0, 0].lines, loc="outside upper center", ncols=2, frameon=False)
    write_output(path, image_bytes(panels[0, 0], path.suffix[1:].lower() or "png"))
