# One image for every service. The two bases must have the same Python; only one needs a compiler.
ARG BASE=python:3.11-slim
ARG BUILDER=python:3.11

FROM ${BUILDER} AS dependencies
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
WORKDIR /source
COPY docker/wheels /wheels
COPY pyproject.toml constraints.txt docker/requirements.py ./
# With wheels in docker/wheels, no package index is asked.
RUN if ls /wheels/*.whl >/dev/null 2>&1; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels; fi \
    && python3 -m venv /tools && python3 -m venv --without-pip /opt/subspan \
    && python3 requirements.py build | /tools/bin/pip install -q -r /dev/stdin \
    && python3 requirements.py run > run.txt \
    && /tools/bin/pip --python /opt/subspan/bin/python install -q -c constraints.txt -r run.txt \
    && find /opt/subspan -type d -name tests -prune -exec rm -r {} +

FROM dependencies AS product
COPY . .
RUN /tools/bin/pip wheel -q --no-deps --no-build-isolation --wheel-dir /built . \
    && /tools/bin/pip --python /opt/subspan/bin/python install -q --no-deps --root /product /built/*

FROM ${BASE}
RUN /usr/sbin/useradd --uid 10001 --no-create-home --home-dir /data subspan \
    && install -d -o subspan /data
COPY --from=dependencies /opt/subspan /opt/subspan
COPY --from=product /product /
ENV PATH=/opt/subspan/bin:$PATH PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 \
    SUBSPAN_LISTEN=0.0.0.0:7000
USER 10001
WORKDIR /data
# Bash asks, as starting Python for every check would cost more than an idle peer does.
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s \
    CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/${SUBSPAN_LISTEN##*:} && printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q '\"ok\":true' <&3"]
ENTRYPOINT ["subspan"]
