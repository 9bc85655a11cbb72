"""From the files and names that a call is given to its instances, as its options say."""

from collections.abc import Iterable

from orbench.api.data import Source, gather, load
from orbench.api.options import ReadOptions
from orbench.instances.published.cache import Cache
from orbench.model.instance import Instance


def read_one(source: Source, options: ReadOptions) -> Instance:
    instance = load(
        source,
        format=options.format,
        encoding=options.encoding,
        mirror=options.mirror,
        cache=options.cache,
    )
    return _prepared(instance, options)


def read_all(
    sources: Iterable[Source], suites: Iterable[str], options: ReadOptions
) -> list[Instance]:
    cache = Cache(options.cache, options.mirror)
    instances = gather(sources, suites, options.format, cache, options.encoding)
    return [_prepared(instance, options) for instance in instances]


def _prepared(instance: Instance, options: ReadOptions) -> Instance:
    return instance.unicost() if options.unicost else instance
