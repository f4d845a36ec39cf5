"""The site file's weekly tariff, as prices over time."""

from edge.prices.spans import PriceSpan, between, laid_over
from edge.site.model import Site
from edge.site.weekly import occurrences_s


def tariff_spans(site: Site, from_s: float, until_s: float) -> list[PriceSpan]:
    spans: list[PriceSpan] = []
    for rate in site.tariff:
        times_s = occurrences_s(rate, site.zone, from_s, until_s)
        spans = laid_over((PriceSpan(*each_s, rate.price) for each_s in times_s), spans)
    return between(spans, from_s, until_s)
