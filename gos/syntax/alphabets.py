"""Letters of other alphabets: what they are called, which of them look alike, and how to spell them in ASCII."""

import unicodedata

_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
    phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega hbar Upsilon varsigma"""
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩħΥς", _GREEK_NAMES.split(), strict=True))

_CYRILLIC_SOUNDS = """a b v g d e zh z i j k l m n o p r s t u f kh ts ch sh shch y y j e yu ya
    ye i g j lj nj dj c dz"""
_SOUNDS = dict(zip("абвгдежзийклмнопрстуфхцчшщъыьэюяєіґјљњђћџ", _CYRILLIC_SOUNDS.split(), strict=True))
_SOUNDS |= {"ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i"}

_GREEK_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_CYRILLIC_TWINS = dict(zip("АВЕЅІЈКМНОРСТУХаеѕіјорсухһԁԛԝЁёЇї", "ABESIJKMHOPCTYXaesijopcyxhdqwËëÏï", strict=True))
_CYRILLIC_LIKE_GREEK = dict(zip("ГПФЛӨпфкћЗ", "ΓΠΦΛΘπφκħ3", strict=True))
_TWINS = str.maketrans(_GREEK_TWINS | _CYRILLIC_TWINS | _CYRILLIC_LIKE_GREEK | {"Υ": "Y"})
_HAT = "\N{COMBINING CIRCUMFLEX ACCENT}"


def shape_of(word: str) -> str:
    """One spelling for all words that are drawn alike. A circumflex is left out, since any variable may get a hat."""
    return unicodedata.normalize("NFD", word.translate(_TWINS)).replace(_HAT, "")


def romanised(letter: str) -> str:
    """The nearest Latin letters, or else the number that Unicode gives it."""
    for form in (letter, unicodedata.normalize("NFD", letter)[0]):
        if form.isascii():
            return form
        if sound := _GREEK_TWINS.get(form) or _SOUNDS.get(form.lower()):
            return sound.capitalize() if form.isupper() else sound
    return f"[U+{ord(letter):04X}]"
