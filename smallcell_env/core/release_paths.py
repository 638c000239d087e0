"""Where the modules of earlier releases are now."""

_CORE = ("compiled", "csv_text", "extras", "options", "records")
_FORMATS = (
    *("columns", "csv_rows", "frame_rows", "header", "numbers", "read_options", "rows"),
    *("sources", "text"),
)
_READERS = ("filters", "positions", "profile", "projection", "saved", "sites", "spread", "users")

MOVES = {
    **{name: f"core.{name}" for name in _CORE},
    **{name: f"simulator.{name}" for name in ("batch", "snapshot", "threads")},
    **{f"network.files.{name}": f"readers.formats.{name}" for name in _FORMATS},
    **{f"network.files.{name}": f"readers.{name}" for name in _READERS},
    **{f"envs.{name}": f"observing.{name}" for name in ("observations", "outlook", "sensing")},
    **{f"model.tuned.{name}": f"model.fast.{name}" for name in ("audience", "load_sums")},
    **{f"envs.{name}": f"drawing.{name}" for name in ("sector_map", "viewer")},
    "envs.misuse": "misuse.of_settings",
    "envs.wrapper_checks": "misuse.of_wrappers",
    "model.logarithm": "core.logarithm",
    "model.tuned": "model.fast",
    "named_scenarios": "scenarios.named",
    "network.files": "readers",
    "network.files.loading": "scenarios.building",
    "network.random_stream": "core.random_stream",
    "network.tables": "settings.tables",
    "network.trend": "model.trend",
    "scenario_file": "scenarios.toml_file",
    "simulator.state": "simulator.simulator",
    "simulator.traces": "simulator.traffic",
}
