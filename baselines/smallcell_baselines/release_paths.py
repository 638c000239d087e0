"""Where the modules of earlier releases are now."""

# By its folder of today, each module that was in `comparison`.
_COMPARISON = {
    "checking": "coverage sanity",
    "playing": "blame controller entrants episode fairness film recorder recording side_by_side",
    "reports": "brief plots verdict web_page",
    "results": "budget diagnosis latex results statistics tables",
}
_POLICIES = {
    "agents": "sb3_files sb3_fit shipped station_network trained",
    "planners": "hindsight oracle sleep_plan",
    "regret_learning": "regret regret_tables",
    "rules": "asleep classical one_awake random schedule threshold timers",
}
_EXPERIMENTS = {
    "comparison": "bench equilibrium",
    "playing": "entrants episode film",
    "reports": "plots",
    "results": "results statistics",
    "runs": "jobs pages run_folder",
    "studies": "leaderboard",
    "tuning": "tune",
}
_REPRODUCTION = "causes charts checks claims command drawing findings lab probes readings search"


def _moved(old: str, names_by_folder: dict[str, str], within: str = "") -> dict[str, str]:
    return {
        f"{old}.{name}": f"{within}{folder}.{name}"
        for folder, names in names_by_folder.items()
        for name in names.split()
    }


MOVES = {
    **_moved("comparison", _COMPARISON),
    **_moved("policies", _POLICIES, within="policies."),
    **_moved("training", {"tuning": "optimiser search_spaces trials tune"}),
    **_moved("experiments", _EXPERIMENTS),
    **_moved("experiments.reproduction", {"reproduction": f"{_REPRODUCTION} study tables"}),
    "comparison.replay_command": "playing.request",
    "comparison.report": "checking.description",
    "comparison.results_page": "reports.report_page",
    "policies.views": "playing.views",
    "training.station_batch": "training.what_if_batch",
    "experiments": "comparison",
    "experiments.reproduction": "reproduction",
}
