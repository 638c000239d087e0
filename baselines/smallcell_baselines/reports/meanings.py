"""Tables for a page, each with the meaning of its columns."""

from smallcell_baselines.reports.web_page import element
from smallcell_baselines.results.tables import Table, html_table

MEANINGS = {
    "cost": "the score, as a mean over the stations. Lower is better",
    "worst 5%": "the mean cost of the costliest 5% of the episodes, or of the one costliest",
    "95% interval": "of the change against the reference. If it holds zero, the two tie",
    "won": "the share of episodes in which the policy was cheaper than the reference",
    "place": "where it stands between classical, at 0, and a planner under its clustering, at 1",
    "clustering": "how its stations were grouped. Clusters share their time, and cost power",
    "step": "the slots for which each of its actions was held",
    "observation": "what its agents saw: the ideal observation, or only a real cell's counters",
    "not ranked": "it changed a setting for itself alone, and so played another problem",
    "energy cost": "the part of the cost that pays for power, and in some scenarios for load",
    "service cost": "the penalties for users under target, dropped traffic and any switching",
    "start-ups a day": "how often a station leaves deep sleep",
    "thrown away": "the start-ups that end in deep sleep again, before the station is ready",
    "kWh a day": "the energy of the whole network",
    "bit/J": "the traffic carried, divided by that energy",
    "under target": "the share of users who get less than their target rate",
    "dropped": "the share of the traffic that is lost",
    "watts": "the mean power that a station draws",
    "load": "the mean share of a station's time that its users need",
    "flows": "the downloads in progress at a station, to which delay is proportional",
    "asleep": "the share of the controllable stations that do not transmit",
    "deep": "the share of them that are in deep sleep",
    "switches": "the share of them that begin or cease to transmit in a slot",
}


def explained_table(table: Table) -> str:
    known = (name for name in table.headings if name in MEANINGS)
    terms = (element("dt", name) + element("dd", MEANINGS[name]) for name in known)
    return f"{html_table(table)}<dl>{''.join(f'<div>{term}</div>' for term in terms)}</dl>"
