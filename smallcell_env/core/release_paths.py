"""Where the modules of release 0.1.0 are now."""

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
    "model.logarithm": "core.logarithm",
    "named_scenarios": "scenarios.named",
    "network.files": "readers",
    "network.files.loading": "scenarios.building",
    "network.random_stream": "core.random_stream",
    "network.tables": "settings.tables",
    "scenario_file": "scenarios.toml_file",
}
