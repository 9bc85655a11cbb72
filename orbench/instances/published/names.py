"""The names that people give to instances: those of their files, and those in papers."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import cache

from orbench.instances.published.catalog import entries

# Papers shorten the catalog's names in these ways: scp41 is 4.1, scpnre1 is NRE.1 or E.1, scpcyc06
# is CYC.6, stn405 is STS405, and sppnw01 is NW01.
SHORTENINGS = (("^scp", ""), ("^scpnr", ""), ("^stn", "sts"), ("^spp", ""))


def spellings(name: str) -> Iterator[str]:
    """Yield shorter and shorter forms of a name, in lower case.

    For `data/North.txt.gz`, they are `data/north.txt.gz`, `north.txt.gz`, `north.txt` and `north`.
    """
    yield (name := name.casefold().replace("\\", "/").removeprefix("./"))
    yield (name := name.rpartition("/")[2])
    while ending := re.search(r"(?<=.)\.[a-z][a-z\d]{0,4}$", name):
        yield (name := name[: ending.start()])


def in_catalog(name: str, beside: Collection[str] = ()) -> list[str]:
    """Return the catalog's names for which a name from a paper may stand.

    E.1 is scpe1 in a table that also has NRE.1, and scpnre1 in a table that goes on with F.1.
    `beside` holds the other names in the table.
    """
    found = _index().get(_key([*spellings(name)][-1]), [])
    if len(found) > 1 and found[0].startswith("scp"):
        keys = [_key(other.casefold()) for other in beside]
        if any(re.fullmatch(r"nr[e-h]\d", key) for key in keys):
            return [entry for entry in found if not entry.startswith("scpnr")]
        if any(re.fullmatch(r"[f-h]\d", key) for key in keys):
            return [entry for entry in found if entry.startswith("scpnr")]
    return found


@cache
def _index() -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for name in entries():
        forms = [name, *(re.sub(long, short, name) for long, short in SHORTENINGS)]
        for key in {_key(form.casefold()) for form in forms}:
            index.setdefault(key, []).append(name)
    return index


def _key(name: str) -> str:
    """Remove the punctuation and the leading zeros, in which papers differ."""
    plain = re.sub(r"[\s.,_\-–]", "", unicodedata.normalize("NFKC", name))
    return re.sub(r"(?<!\d)0+(?=\d)", "", plain)
