"""The format `cats`, for combinatorial auctions.

The lines `goods N`, `bids N` and `dummy N` come first. Then each bid has a line
`ID PRICE GOODS... #`. Lines that start with `%` are comments.
"""

import re
from dataclasses import replace

import numpy as np

from orbench.instances.formats.numeric.lines import as_labels
from orbench.instances.formats.numeric.numbers import Numbers, numbered
from orbench.instances.text.decoding import error_at, without_comments
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.values import MAX_SIDE

_OPENING = re.compile(rb"(?:\s*+%.*+)*+\s*+(?:goods|bids|dummy)[ \t]+\d+\s*\n", re.IGNORECASE)
_SIZE = re.compile(rb"\s*+(goods|bids|dummy)[ \t]+(\d{1,12})\b", re.IGNORECASE)
_UNENDED = re.compile(rb"\n(?![^#\n]++#[ \t]*+$)[ \t]*+\S", re.MULTILINE)


def fits(text: bytes) -> bool:
    return bool(_OPENING.match(text))


def read(text: bytes, source: str) -> Instance:
    """Read an auction. Each bid is a set, and each good is an element.

    The dummy goods are numbered after the real goods. They make one bidder's bids exclude each
    other.
    """
    text, sizes, end = without_comments(text, b"%"), {b"dummy": 0}, 0
    while size := _SIZE.match(text, end):
        sizes[size[1].lower()], end = int(size[2]), size.end()
    if len(sizes) < 3:
        raise InputError(f"{source}: the file must start with the lines `goods N` and `bids N`")
    if unended := _UNENDED.search(text, end):
        raise error_at(text, unended.end(), source, "a bid must end with `#`")
    n_goods, n_bids = sizes[b"goods"] + sizes[b"dummy"], sizes[b"bids"]
    if n_goods > MAX_SIDE:
        raise InputError(f"{source}: {n_goods:,} goods are above the limit of {MAX_SIDE:,}")
    body = b"\n" * text.count(b"\n", 0, end) + text[end:].replace(b"#", b" ")
    numbers = Numbers.scan(body, source)
    starts = numbers.starts_from(0)
    numbers.check_count(starts, n_bids, "bid")
    ids = numbers.integers[starts[:-1]]
    is_repeat = np.ones(n_bids, bool)
    is_repeat[np.unique(ids, return_index=True)[1]] = False
    wrong = is_repeat | (ids < 0) | (np.diff(starts) < 2)
    numbers.reject(wrong, starts, "a bid must start with a unique number and a price")
    bids = numbers.members(starts, prefix=2, base=0, limit=n_goods, kinds=("bid", "good"))
    instance = numbered(bids.T, numbers.costs(starts[:-1] + 1), base=0)
    return replace(instance, set_labels=as_labels(ids), problem="packing")
