# Any image with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY requirements.txt ./
RUN python3 -m venv /opt/ucna-lab \
    && /opt/ucna-lab/bin/pip install --no-cache-dir -r requirements.txt
COPY . ./
# The manual's tools stay out of the image.
RUN /opt/ucna-lab/bin/pip install --no-cache-dir --target /tools -r requirements-docs.txt \
    && PYTHONPATH=/source:/tools /opt/ucna-lab/bin/python -m sphinx -qW -d /tools/pages docs ucna_lab/manual
# Set to "[cluster]" to include dask.distributed.
ARG EXTRAS=""
RUN /opt/ucna-lab/bin/pip install --no-cache-dir -c requirements.txt ".${EXTRAS}"

FROM ${BASE}
COPY --from=build /opt/ucna-lab /opt/ucna-lab
RUN useradd --no-create-home --uid 10001 --home-dir /cache ucna \
    && install -d -o ucna -m 700 /cache
# Kernels are compiled for the processor that runs them, so they live on the volume.
ENV PATH=/opt/ucna-lab/bin:$PATH \
    NUMBA_CACHE_DIR=/cache/kernels \
    TMPDIR=/cache \
    UCNA_LAB_CACHE_DIR=/cache \
    UCNA_LAB_HOST=0.0.0.0 \
    UCNA_LAB_PORT=8050
USER 10001
WORKDIR /cache
VOLUME /cache
EXPOSE 8050
# The port opens only once every kernel is compiled, so healthy means warm.
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
    CMD ["python3", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open(f'http://127.0.0.1:{os.environ[\"UCNA_LAB_PORT\"]}/healthz', timeout=4)"]
CMD ["ucna-lab", "serve"]
