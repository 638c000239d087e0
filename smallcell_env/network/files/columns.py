"""The columns that are read, and the names they go by."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

OPENCELLID_HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
OPENCELLID_RADIOS = ("GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT")


class Schema(NamedTuple):
    """Names are written as `plain_name` leaves them."""

    names: dict[str, str]  # a regular expression for each column
    needs_one_of: tuple[tuple[str, str], ...]
    needs_in_words: str
    # A column whose name matches this was probably meant to be read.
    near_miss: str = "$^"

    def match(self, header: Sequence[str]) -> list[tuple[str, int]]:
        """Each known column with its place in the header."""
        return [
            (column, place)
            for place, name in enumerate(map(plain_name, header))
            for column, pattern in self.names.items()
            if re.fullmatch(pattern, name)
        ]

    def needed_in(self, header: Sequence[str]) -> tuple[str, str] | None:
        """The first pair of needed columns that the header has."""
        found = dict(self.match(header))
        return next((pair for pair in self.needs_one_of if set(pair) <= found.keys()), None)


def plain_name(name: str) -> str:
    """`name` without case, spaces or punctuation: 'Latitude (°)' is 'latitude'."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", name).lower())


_OF = "(site|cell|user|station|bs|ue|gps)?"
_DEGREES = "(deg|degrees|dd|decimal|wgs84)?"
_METRES = "(coord|coordinate|pos)?(m|metres|meters)?"
_POSITION = {
    "lat": f"{_OF}(lat|latitude){_DEGREES}",
    "lon": f"{_OF}(lon|lng|long|longitude){_DEGREES}",
    "x_m": f"{_OF}(x|posx|east|easting){_METRES}",
    "y_m": f"{_OF}(y|posy|north|northing){_METRES}",
    "source_row": "sourcerow",
}
_PAIRS = (("lat", "lon"), ("x_m", "y_m"))
_PAIRS_IN_WORDS = "latitude and longitude, or x and y in metres"

SITES = Schema(
    _POSITION
    | {
        "name": f"{_OF}name",
        "id": "(site|station|bs)?id|site|station",
        "tier": f"{_OF}tier",
        "is_macro": "(is)?macro",
        "type": f"{_OF}(type|kind|class)",
        "max_power_dbm": "(max|tx|maxtx)?powerdbm",
        "max_power_w": "(max|tx|maxtx)?power(w|watts)",
        "base_power_dbm": "basepowerdbm",
        "base_power_w": "basepower(w|watts)",
        "efficiency": "efficiency",
        "sleep_share": "sleepshare",
        "radio": "radio|radiotype|technology|rat",
        "operator": "operator|operatorname|carrier",
        "mcc": "mcc",
        "net": "net|mnc",
    },
    _PAIRS,
    _PAIRS_IN_WORDS,
    near_miss="power|dbm|effici|sleep|^tier|macro",
)
USERS = Schema(
    _POSITION
    | {
        "demand_bps": "demand(bps|bits)?",
        "demand_kbps": "demand(kbps|kbits)",
        "demand_mbps": "demand(mbps|mbits)",
    },
    _PAIRS,
    _PAIRS_IN_WORDS,
    near_miss="demand|bps|traffic|rate$",
)
PROFILE = Schema(
    {
        "hour": "(hours?|hr|h)(ofday)?|timeh",
        "minute": "minutes?(ofday)?|timemin",
        "time": "time|timeofday|timehhmm|timestamp|datetime|clock",
        "level": "(traffic)?(level|load|share)|traffic|value|users|demand",
    },
    (("time", "level"), ("hour", "level"), ("minute", "level")),
    "time (or hour) and level",
)
