"""Which rows of a site list are macros."""

import re

import numpy as np

from smallcell_env.core.records import Bools, Floats, Ints
from smallcell_env.readers.formats.columns import plain_name
from smallcell_env.readers.formats.rows import Rows, is_missing, listing, tell
from smallcell_env.readers.spacing import warn_of_masts

_SMALL_TIERS = ("small", "micro", "mikro", "pico", "piko", "femto", "sbs")
_TIERS = {"macro": True, "makro": True, "mbs": True} | dict.fromkeys(_SMALL_TIERS, False)
# As spreadsheets in English, German, French and Spanish write them.
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False)


def flag_of(text: str) -> bool | None:
    """True or false, however it is spelt; None for any other text."""
    return _FLAGS.get(plain_name(text.removesuffix(".0")))


def read_tiers(rows: Rows, is_macro_by_default: bool = False) -> Bools:
    """(n,) whether each row is a macro."""
    tiers = _given_tiers(rows, _tier_column(rows))
    return np.array([is_macro_by_default if tier is None else tier for tier in tiers], bool)


def tell_of_untiered(
    rows: Rows, kept: Ints, xy_m: Floats, heights_m: Floats, default_tier: str | None
) -> None:
    """Warn, once, if any of the `kept` rows is a small cell only because nothing says otherwise."""
    column = _tier_column(rows)
    tiers = _given_tiers(rows, column)
    if default_tier:
        if None not in tiers:
            tell(rows.source, f"default_tier={default_tier}: no effect, as every row has a tier")
        return
    untiered = [index for index in sorted(kept.tolist()) if tiers[index] is None]
    has_tiers = any(tier is not None for tier in tiers)
    if not untiered or (has_tiers and column == "is_macro"):  # a box left unticked means no
        return
    texts = rows.texts(column) if column else [""] * len(rows)
    unknown = list(dict.fromkeys(texts[i] for i in untiered if not is_missing(texts[i])))
    if column and (unknown or has_tiers):
        cause = f"has {listing(unknown)}, which name no tier" if unknown else "is empty for them"
        tell(
            rows.source,
            f"{len(untiered):,} of {len(kept):,} sites were taken as small cells, the first in row "
            f"{rows.number[untiered[0]]}, as column {rows.titles[column]!r} {cause}. Give each a "
            "tier, or set default_tier='macro' or default_tier='small'",
        )
    else:
        warn_of_masts(rows.source, xy_m[kept], heights_m[kept])


def _tier_column(rows: Rows) -> str | None:
    """A column called macro may name each site's parent, and one called type may say rooftop."""
    flags = {flag_of(text) for text in rows.texts("is_macro")} if "is_macro" in rows.cells else {}
    if set(flags) == {None} and rows.cells.keys() & {"tier", "type"}:
        return "tier" if "tier" in rows.cells else "type"
    return rows.one_of("tier", "is_macro") or ("type" if "type" in rows.cells else None)


def _given_tiers(rows: Rows, column: str | None) -> list[bool | None]:
    """For each row True for a macro, False for a small cell, or None if it does not say."""
    if column is None:
        return [None] * len(rows)
    texts = rows.texts(column)
    meaning = flag_of if column == "is_macro" else _tier_of
    meanings = {text: meaning(text) for text in dict.fromkeys(texts) if not is_missing(text)}
    unknown = [text for text, tier in meanings.items() if tier is None]
    is_other_column = column == "type" or (column == "is_macro" and len(unknown) == len(meanings))
    if unknown and not is_other_column:
        choice = "true or false" if column == "is_macro" else "macro, small, micro, pico or femto"
        advice = f"to ignore the column, set columns={{{column!r}: None}}"
        raise rows.fault(texts.index(unknown[0]), column, f"must be {choice}; {advice}")
    return [meanings.get(text) for text in texts]


def _tier_of(text: str) -> bool | None:
    """The tier that a text such as Macrocell or 'Outdoor pico' names, if it names just one."""
    words = {plain_name(word).removesuffix("cell") for word in (text, *re.split(r"[\W_]+", text))}
    tiers = {_TIERS[word] for word in words if word in _TIERS}
    is_denied = not words.isdisjoint(("no", "non", "not"))
    is_adjective = "small" in words and not words <= {"small", ""} and "cell" not in text.lower()
    return tiers.pop() if len(tiers) == 1 and not is_denied and not is_adjective else None
