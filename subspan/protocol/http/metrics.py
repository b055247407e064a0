"""A service's status in Prometheus's text format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from subspan.protocol.service import Service

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def render_metrics(service: Service) -> bytes:
    from prometheus_client import CollectorRegistry, generate_latest  # most peers are never asked

    registry = CollectorRegistry()
    registry.register(_Status(service))
    return generate_latest(registry)


@dataclass(eq=False)
class _Status:
    """A collector: a `Counter` made for each scrape would claim to have been created just then."""

    service: Service

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        for key, value in self.service.status().items():
            if isinstance(value, int | float):
                family = CounterMetricFamily if key.endswith("_total") else GaugeMetricFamily
                yield family(f"subspan_{self.service.role}_{key}", key.replace("_", " "), value)
