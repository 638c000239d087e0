"""The columns that are read, and the names they go by."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from smallcell_env.readers.formats.rows import rival_columns, tell
from smallcell_env.readers.formats.units import check_unit

# Columns of free text. Of two that give the same label, the first is read.
LABELS = ("name", "id", "node", "alias", "type", "operator", "position", "date", "cell")
# Where further columns like these go: a site, its sector and its cell all name a row. The first
# free one of alias, alias_2, alias_3 and so on is taken.
FURTHER = dict.fromkeys(("name", "id", "node", "alias"), "alias") | {"cell": "cell", "time": "time"}
MAX_FURTHER = 8
# The columns that a wide table has no name for are this, and their place.
OTHER = "other "
# A column of times that is read only where no other gives the time of day.
SPARE_TIME = "spare_time"
_PERIOD_END = (
    "(period|interval)?(end|stop)(time|timestamp|datetime)|(period|interval|hour)end(ing)?"
)
_SPARE_TIMES = (
    f"({_PERIOD_END})(utc|gmt|local)?|(period)?(start|begin)?(time|timestamp|datetime)gmt"
)


class Schema(NamedTuple):
    """The columns of one kind of table. Patterns match names as `plain_name` leaves them."""

    setting: str
    patterns: dict[str, str]
    needs_one_of: tuple[tuple[str, ...], ...]
    needs_in_words: str
    near_miss: str | None = None  # an unknown column like this was probably meant to be read
    is_wide: bool = False  # every other column is read too
    fallback: "Schema | None" = None  # for a table that has no header of this kind
    chosen: tuple[tuple[str | None, str], ...] = ()  # the user's titles, or None, and their columns

    def forms(self, columns: Mapping[str, str | None] | None) -> list["Schema"]:
        """This and its fallbacks, with the titles that the user gave as `columns`."""
        chosen = tuple(
            (title, column)
            for name, title in (columns or {}).items()
            for column, pattern in self.patterns.items()
            if re.fullmatch(pattern, plain_name(name))
        )
        return [
            self._replace(chosen=chosen),
            *(self.fallback.forms(columns) if self.fallback else ()),
        ]

    def is_header(self, names: Sequence[str]) -> bool:
        return bool(self.needed_places(names))

    def needed_places(self, header: Sequence[str]) -> list[int]:
        """Where the header has a pair of needed columns, if it has one."""
        found = dict(self._matches(header))
        pairs = (pair for pair in self.needs_one_of if set(pair) <= found.keys())
        return [found[column] for column in next(pairs, ())]

    def places(
        self, source: str, header: Sequence[str], sample: Sequence[Sequence[str]]
    ) -> dict[str, int]:
        """Where each known column stands. The sample is some rows below the header."""
        places: dict[str, int] = {}
        for column, place in self._matches(header):
            if places.setdefault(column, place) != place and column in FURTHER:
                kind = FURTHER[column]
                names = (kind, *(f"{kind}_{count}" for count in range(2, MAX_FURTHER + 1)))
                places.setdefault(next((one for one in names if one not in places), kind), place)
            elif places[column] != place and not is_label(column) and column != SPARE_TIME:
                first = header[places[column]]
                raise rival_columns(source, first, header[place], {column: first})
            if any(
                one == column and is_same_title(title, header[place]) for title, one in self.chosen
            ):
                check_unit(source, header[place], column)
        if (spare := places.pop(SPARE_TIME, None)) is not None and not _has_clock(places, sample):
            places["time"] = spare
        ignored = [self.patterns[column] for title, column in self.chosen if title is None]
        unread = [
            place
            for place in sorted(set(range(len(header))) - set(places.values()))
            if not any(re.fullmatch(pattern, plain_name(header[place])) for pattern in ignored)
        ]
        if "tier" in self.patterns and not places.keys() & {"tier", "is_macro"}:
            _tell_of_tiers(source, header, sample, unread)
        for place in unread:
            if self.is_wide and (name := header[place]) and not name.startswith("Unnamed: "):
                places[f"{OTHER}{place}"] = place
            elif self.near_miss and re.search(self.near_miss, plain_name(name := header[place])):
                tell(source, f"column {name!r} was not read; to read it, name it in `columns`")
        return places

    def no_header(self, source: str, start: str, is_garbled: bool = False) -> ValueError:
        example = dict.fromkeys(self.needs_one_of[0], "its title")
        encoding = ", and set `encoding` (such as 'gbk'), as it is not UTF-8" if is_garbled else ""
        in_metres = ", or with x and y" if "x_m" in self.patterns else ""
        quoted = "" if is_garbled else f", but starts {start[:100]!r}"
        return ValueError(
            f"{source}: it needs columns named {self.needs_in_words}{quoted}; name yours as in "
            f"columns={example}{in_metres}{encoding}"
        )

    def _matches(self, header: Sequence[str]) -> list[tuple[str, int]]:
        chosen = [
            (column, place)
            for title, column in self.chosen
            for place, name in enumerate(header)
            if is_same_title(name, title)
        ]
        columns, places = zip(*chosen, strict=True) if chosen else ((), ())
        closed = {column for column in columns if column not in FURTHER or column == "time"}
        closed |= {column for title, column in self.chosen if title is None}
        found = chosen + [
            (column, place)
            for place, name in enumerate(map(plain_name, header))
            for column, pattern in self.patterns.items()
            if column not in closed
            if place not in places and re.fullmatch(pattern, name)
        ]
        has_bare_index = self.is_wide and list(header[:1]) in ([""], ["Unnamed: 0"])  # from pandas
        return found or [("time", 0)] * has_bare_index


def _has_clock(places: dict[str, int], sample: Sequence[Sequence[str]]) -> bool:
    """Whether these columns give the time of day. One called date may hold whole timestamps."""
    dates = [row[places["date"]] for row in sample if places.get("date", len(row)) < len(row)]
    is_stamped = any(re.search(r":|\d{9}|\d{5}[.,]\d", date) for date in dates)
    return is_stamped or bool(places.keys() & {"time", "hour", "minute", "second", "day_share"})


def is_period_end(title: str) -> bool:
    """Whether a column of times has a title such as End Time."""
    return bool(re.match(_PERIOD_END, plain_name(title)))


def _tell_of_tiers(
    source: str, header: Sequence[str], sample: Sequence[Sequence[str]], unread: list[int]
) -> None:
    for place in unread:
        title = header[place]
        words = {plain_name(row[place]) for row in sample if place < len(row)}
        if words & {"makro", "macro", "macrocell"}:
            tell(
                source,
                f"column {title!r} seems to hold tiers, but was not read: set "
                f"columns={{'tier': {title!r}}}",
            )


def family(column: str) -> str:
    """The kind of a further column: time for time_2."""
    return column.rstrip("0123456789").removesuffix("_")


def is_label(column: str) -> bool:
    """Whether a column may hold free text, which says nothing of the file's decimal mark."""
    return family(column) in LABELS or column in _RADIO


def is_same_title(first: str | None, second: str | None) -> bool:
    """Whether both are titles, and differ at most in case and spaces."""
    if first is None or second is None:
        return False
    return first.casefold().split() == second.casefold().split()


def plain_name(name: str) -> str:
    """`name` without case, spaces or punctuation: 'Latitude (°)' is 'latitude'."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", name).lower())


# The equipment of a site, and the cells on it, as vendors call them.
NODE = "(bs|bts|(ln|mr|nr)bts|[eg]?nodeb|[eg]nb|node|ne|basestation|mast|tower)(id|name|no|number)?"
_CELL = (
    "((local|nr)?cell|sector|lncel|nrcel|eutrancell[ft]dd|nrcell[cd]u)(id|name|no|number)?|[en]?ci"
)
BAND = "(freq|frequency|operating|lte|nr)?band(name|id|indicator|ind)?"
_OF = "(site|cell|user|station|bs|ue|gps)?"
_DEGREES = "(deg|degrees|dd|decimal|wgs84)?"
_METRES = "(coord|coordinate|pos)?(m|metres|meters)?"
_POSITION = {
    "lat": f"{_OF}(lat|latitude){_DEGREES}",
    "lon": f"{_OF}(lon|lng|long|longitude){_DEGREES}",
    "x_m": f"{_OF}(x|posx|east|easting){_METRES}",
    "y_m": f"{_OF}(y|posy|north|northing){_METRES}",
    "source_row": "sourcerow",
    # Registers give degrees, minutes and seconds a column each.
    **{
        f"{axis}_{part}": f"{_OF}({names})({pattern})" + (f"|{sides}" if part == "side" else "")
        for axis, names, sides in (
            ("lat", "lat|latitude", "ns"),
            ("lon", "lon|lng|long|longitude", "ew"),
        )
        for part, pattern in {
            "minutes": "minutes|mins?",
            "seconds": "sec|secs|seconds",
            "side": "dir|direction|hemisphere|ns|ew",
        }.items()
    },
}
_IN_ONE_CELL = {
    "position": f"{_OF}(gps|coordinates?|coords?|location|position|point|shape|wkt(geom)?"
    "|(the)?geom(etry)?|geo(point|shape|location)(2d)?)",
    "lat_lon": "lat(itude)?(lon|lng|long|longitude)",
    "lon_lat": "(lon|lng|long|longitude)lat(itude)?",
}
# A cell's antenna and band. Their units may stand in the title or in the cells.
_ANTENNA = "(tx|transmit)?(ant|antenna|sector|cell)?"
_ANGLE = "((01)?(deg|degrees?|o)?|tenths)"
_TILT = f"(ant|antenna)?(down)?tilt(angle)?{_ANGLE}"
_LENGTH = "(agl|aboveground(level)?)?(m|metres|meters|ft|feet)?"
_DOWNLINK = "(dl|downlink|tx|transmit)?"
_RADIO = {
    "azimuth": f"{_ANTENNA}(azimuth?|azim|azi|az|bearing|orientation)(angle|true|tn)?{_ANGLE}"
    f"|(ant|antenna|sector)direction{_ANGLE}",
    "beamwidth": f"{_ANTENNA}(h|horiz|horizontal)?beamwidth{_ANGLE}",
    "antenna_height": "((tx)?(ant|antenna)(height|ht|hgt)|rad(iation)?cent(er|re)(line)?)"
    + _LENGTH,
    "height": f"(tx|site|cell|sector|bs)?(height|hgt|agl){_LENGTH}",
    "tilt": f"(total|tx)?{_TILT}",
    "mechanical_tilt": f"(ant|antenna)?(m|mech|mechanical){_TILT}|mdt|tilt(m|mech|mechanical)",
    "electrical_tilt": f"(ant|antenna)?(e|el|elec|electrical|ret){_TILT}|edt|ret"
    "|tilt(e|elec|electrical)",
    "added_tilt": f"(add|added|additional|remote)(elec|electrical)?{_TILT}",
    "elevation_angle": f"{_ANTENNA}(elev|elevation)angle{_ANGLE}",
    "frequency": f"{_DOWNLINK}(carrier|cent(er|re))?(frequency|freq)(dl)?([gmk]?hz)?",
    "channel": f"{_DOWNLINK}(earfcn|nrarfcn)(dl)?|arfcndl",
    "band": f"{BAND}([gm]hz)?",
    "bandwidth": f"({_DOWNLINK}(channel|carrier|cell)?bandwidth|(dl|ch|channel|transmit)bw"
    "|channelwidth|bw(?=.))(dl)?([gmk]?hz|p?rbs?)?",
}
_PAIRS = (("lat", "lon"), ("x_m", "y_m"))
_PAIRS_IN_WORDS = "latitude and longitude, or x and y in metres"


def _or_in_one_cell(schema: Schema) -> Schema:
    needs = tuple((name,) for name in ("lat_lon", "lon_lat", "position"))
    fallback = schema._replace(patterns=schema.patterns | _IN_ONE_CELL, needs_one_of=needs)
    return schema._replace(fallback=fallback)


SITES = Schema(
    "sites",
    _POSITION
    | _RADIO
    | {
        "name": f"{_OF}name",
        "id": "(site|station|bs)?id|site|station",
        "node": f"(?!bs(id|name)$)({NODE})|site(code|no|number|ref)",
        "alias": f"(?!cellname$)({_CELL})|transmitter(id|name)?",
        "tier": f"{_OF}tier",
        "is_macro": "(is)?macro",
        "type": f"{_OF}(type|kind|class)",
        "max_power_dbm": "(max)?(tx|transmit)?powerdbm",
        "max_power_w": "(max)?(tx|transmit)?power(w|watts)",
        "base_power_dbm": "basepowerdbm",
        "base_power_w": "basepower(w|watts)",
        "efficiency": "efficiency",
        "sleep_share": "sleepshare",
        "always_on": "(is)?alwayson",
        "radio": "radio|radiotype|technology|rat",
        "operator": "operator|operatorname|carrier",
        "mcc": "mcc",
        "net": "net|mnc",
    },
    _PAIRS,
    _PAIRS_IN_WORDS,
    near_miss="power|dbm|effici|sleep|^tier|macro|eirp|watt|^pmax|^smallcell|^always",
)
USERS = Schema(
    "users",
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
    "traffic_profile",
    {
        "hour": "(hours?|hr|h)(ofday)?|timeh",
        "minute": "minutes?(ofday)?|timemin",
        "second": "seconds?(ofday)?|time(s|sec)",
        "time": "(time|timestamp|datetime)(utc|local)?|timeofday|timehhmm|clock",
        "day_share": "dayshare|shareofday|dayfraction|fractionofday",
        SPARE_TIME: _SPARE_TIMES,
        "date": "date|day",
        "level": "((traffic)?(level|load|share)|traffic|value|users|demand)(percent|pct)?",
    },
    tuple(
        (name, "level") for name in ("time", "hour", "minute", "second", "day_share", SPARE_TIME)
    ),
    "time (or hour) and level",
)
# A list whose antennas and bands are wanted is told of those that went unread.
CELLS = SITES._replace(
    near_miss=f"{SITES.near_miss}|^(?!rx|ul|uplink|receive|struct)"
    ".*(azim|tilt|height|freq|band|arfcn)"
)
SITES, CELLS, USERS = map(_or_in_one_cell, (SITES, CELLS, USERS))

_WHEN = {
    "year": "year",
    "month": "month",
    "time": "(period)?(start|begin|result|report|record|local|unix)?(time|timestamp|datetime)"
    "(utc|local|ofday|interval)?|clock",
    "date": "date(id)?|day",
    "hour": "(hours?|hr)(ofday|id)?",
    "minute": "minutes?",
    SPARE_TIME: _SPARE_TIMES,
}
_WHENS = ("time", "hour", "date")
_LONG = _WHEN | {
    "cell": f"name|id|(site|station|transmitter)(id|name|code|no|number)?|{NODE}|{_CELL}",
    "band": f"{BAND}|carrier(id|name)?|layer",
    "load": "(cell|traffic)?(load|level|traffic|value|users|demand|volume|utili[sz]ation)"
    "(percent|pct|[kmgt]?(b|bytes|bps|bits))?",
}
_WIDE = Schema("cell_traffic", _WHEN, tuple((when,) for when in _WHENS), "time", is_wide=True)
CELL_TRAFFIC = Schema(
    "cell_traffic",
    _LONG,
    tuple((when, "cell", "load") for when in (*_WHENS, SPARE_TIME)),
    "time, and either cell and load or the name of each cell",
    # A report may state its End Time above the table, so that is the last header to be tried.
    fallback=_WIDE._replace(fallback=_WIDE._replace(needs_one_of=((SPARE_TIME,),))),
)
SCHEMAS = (SITES, USERS, PROFILE, CELL_TRAFFIC)
