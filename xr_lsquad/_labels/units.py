"""Multiply CF unit strings, allowing for the many ways in which files spell them."""

import re
from collections.abc import Iterable
from functools import lru_cache

_PREFIXES = {
    **{"nano": "n", "micro": "u", "milli": "m", "centi": "c", "deci": "d"},
    **{"hecto": "h", "kilo": "k", "mega": "M", "giga": "G", "": ""},
}
_SYMBOL = re.compile(
    r"[fpnumcdhkMGTPEZ]?(m|g|s|K|A|mol|Pa|bar|W|J|N|Hz|S|V|C|T|L|l|t|sr|rad|Bq|eV|Sv|cd|lx|lm|F)"
    r"|atm|psu|ppmv?|ppbv?|DU|ft|nmi|mi|ha|count|photon|cal|erg|dyn|Torr|mmHg|inHg|gpm"
)
_SPELLINGS = {
    "m": "meter metre",
    "g": "gram",
    "s": "second sec",
    "min": "minute min",
    "h": "hour hr h",
    "d": "day d",
    "week": "week",
    "month": "month",
    "year": "year yr",
    "K": "kelvin degk degreek degreesk degreekelvin degreeskelvin deltadegc deltadegreecelsius",
    "degC": "degc degreec degreesc celsius degcelsius degreecelsius degreescelsius °c its90,degc",
    "degF": "degf degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit °f",
    "degR": "degr rankine",
    "degree": "degree deg ° degt degreetrue degreestrue "
    + " ".join(
        f"{d}{way}" for d in ("degree", "degrees", "deg") for way in ("north", "n", "east", "e")
    ),
    "rad": "radian",
    "Pa": "pascal",
    "hPa": "hpa",
    "bar": "bar",
    "W": "watt",
    "J": "joule",
    "N": "newton",
    "mol": "mole",
    "Hz": "hertz",
    "L": "liter litre",
    "um": "micron",
    "kg": "kg",
    "ft": "foot feet",
    "knot": "knot kts",
    "psu": "psu",
    "%": "percent %",
    "1": "dimensionless unitless fraction",
}
_NAMES = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
# Case matters for these: "dB" is the decibel and "Mb" the megabit.
_SHORT = {"db": "dbar", "mb": "mbar"}
_TOKEN = re.compile(
    r"\s*(?:(?P<divide>/|per\b)|[*.·]"
    r"|(?P<number>\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?![\d^])"
    r"|(?:\((?P<group>[^()]*)\)|(?P<name>[A-Za-z_%°]+))(?:(?:\^|\*\*)?\(?(?P<power>[-+]?\d+)\)?)?)"
)
# Temperature scales that do not start at absolute zero, and the units of their differences.
_DIFFERENCES = {"degC": "K", "degF": "degR"}
_EXPONENTS = {"n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6, "G": 9}
_MULTIPLES: dict[str, tuple[float, str]] = {
    **{"bar": (1e5, "Pa"), "gpm": (1, "m"), "ft": (0.3048, "m"), "rad": (57.29578, "degree")},
    **{"min": (60, "s"), "h": (3600, "s"), "d": (86400, "s")},
}
# "deg C" is one unit, and not a degree times a coulomb.
_SPACED_DEGREE = re.compile(r"\b(deg(?:ree)?s?) +(?=(?:[CFK]|celsius|fahrenheit|kelvin)\b)", re.I)
_PLAIN = str.maketrans("µμ⁻¹²³", "uu-123")


def _symbol(word: str) -> str | None:
    """The CF symbol of one unit."""
    if word in _SHORT or _SYMBOL.fullmatch(word):
        return _SHORT.get(word, word)
    squeezed = re.sub(r"[ _-]", "", word.lower())
    for name, prefix in _PREFIXES.items():
        rest = squeezed.removeprefix(name)
        if squeezed.startswith(name):
            for stem in (rest, rest[:-1]) if len(rest) > 3 and rest.endswith("s") else (rest,):
                if stem in _NAMES and (len(stem) > 1 or word == stem):
                    return prefix + _NAMES[stem]
    return None


def factors(text: str) -> dict[str, int] | None:
    """The power of each unit in `text`, or None if any part of it is not understood."""
    text = _SPACED_DEGREE.sub(r"\1_", text.translate(_PLAIN).strip())
    if not re.search(r"[a-z] s$|-\d$", text) and (whole := _symbol(text)):
        return {} if whole == "1" else {whole: 1}
    result: dict[str, int] = {}
    at, sign, divided = 0, 1, False
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None:
            return None
        at = token.end()
        if token["divide"]:
            sign, divided = -1, True
        elif token["number"] and token.start():
            return None  # This is a fractional power, or a rate such as mm/3hr.
        elif (divided and sign > 0) or (token["name"], token["power"]) == ("ms", "-1"):
            return None  # Authors of "kg/m2 s" and "ms-1" seldom mean what CF reads there.
        elif word := token["number"] or token["name"] or token["group"]:
            symbol = word if token["number"] else _symbol(word)
            inner = factors(word) if token["group"] else None if symbol is None else {symbol: 1}
            if inner is None:
                return None
            for unit, power in inner.items():
                result[unit] = result.get(unit, 0) + sign * power * int(token["power"] or 1)
            sign = 1
    return {u: p for u, p in result.items() if p and u != "1"} if result and sign > 0 else None


@lru_cache(256)
def in_base_units(text: str) -> tuple[float, dict[str, int]] | None:
    """The size of `text` and its powers without prefixes, or None if it names no known units."""
    size, powers = 1.0, dict[str, int]()
    for unit, power in (factors(text) or {}).items():
        if unit[0].isdigit():
            size *= float(unit) ** power
            continue
        if unit not in _MULTIPLES and re.fullmatch(r"[numcdhkMG](m|g|s|mol|Pa|bar|W|J|Hz|L)", unit):
            size, unit = size * 10.0 ** (_EXPONENTS[unit[0]] * power), unit[1:]
        multiple, unit = _MULTIPLES.get(unit, (1, unit))
        size, powers[unit] = size * multiple**power, powers.get(unit, 0) + power
    # Ratios and salinities have too many spellings to be compared.
    powers = {unit: power for unit, power in powers.items() if power and unit != "psu"}
    return (size, powers) if powers else None


def offset_scale(text: str) -> str | None:
    """The symbol of the temperature scale that `text` names, if its zero is not absolute."""
    return next((scale for scale in _DIFFERENCES if factors(text) == {scale: 1}), None)


@lru_cache(256)
def _product(texts: tuple[str, ...]) -> str | None:
    powers: dict[str, int] = {}
    number = 1.0
    for at, text in enumerate(texts):
        if (found := factors(text)) is None:
            return None
        # The degrees in a rate such as degC/day, or along a coordinate, are differences.
        of_differences = at > 0 or any(power < 0 for power in found.values())
        for unit, power in found.items():
            if unit[0].isdigit():
                number *= float(unit) ** power
            else:
                unit = _DIFFERENCES.get(unit, unit) if of_differences else unit
                powers[unit] = powers.get(unit, 0) + power
    words = [unit if p == 1 else f"{_word(unit)}{p}" for unit, p in powers.items() if p]
    if len(words) == 1:
        # An integral is a difference, but a reader would add the offset to a lone "degC".
        words = [_DIFFERENCES.get(words[0], words[0])]
    return " ".join([f"{number:g}"] * (number != 1) + words) or "1"


def _word(unit: str) -> str:
    return "percent" if unit == "%" else unit


def product(texts: Iterable[object]) -> str | None:
    """The product of units in CF spelling, or None if any is unknown. The data's come first."""
    given = tuple(texts)
    return _product(given) if all(isinstance(text, str) for text in given) else None


def of_intervals(text: object) -> str | None:
    """The units of a distance along a coordinate: "days since 1850" counts in days."""
    return re.split(r"\s+since\s", text)[0] if isinstance(text, str) else None
