# From the project's root: docker build -f deploy/Dockerfile -t rtwarn .
FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/rtwarn \
    && /opt/rtwarn/bin/pip install --no-cache-dir --constraint /src/constraints.txt /src

FROM python:3.11-slim
RUN useradd --system --uid 10001 --user-group rtwarn \
    && install -d -o rtwarn -g rtwarn /var/lib/rtwarn
COPY --from=build /opt/rtwarn /opt/rtwarn
ENV PATH=/opt/rtwarn/bin:$PATH \
    STATE_DIRECTORY=/var/lib/rtwarn \
    NUMBA_CACHE_DIR=/var/lib/rtwarn/compiled \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1
USER rtwarn
VOLUME /var/lib/rtwarn
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9470/healthz', timeout=3)"]
ENTRYPOINT ["rtwarn"]
CMD ["run", "/etc/rtwarn/rtwarn.toml"]
