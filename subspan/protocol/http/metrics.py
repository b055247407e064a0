"""A service's status in Prometheus's text format."""

from subspan.protocol.service import Service


def render_metrics(service: Service) -> bytes:
    import prometheus_client as prometheus  # most peers are never asked

    registry = prometheus.CollectorRegistry()
    for key, value in service.status().items():
        if isinstance(value, int | float):
            name, about = f"subspan_{service.role}_{key}", key.replace("_", " ")
            if key.endswith("_total"):
                prometheus.Counter(name, about, registry=registry).inc(value)
            else:
                prometheus.Gauge(name, about, registry=registry).set(value)
    return prometheus.generate_latest(registry)
