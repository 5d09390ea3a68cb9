FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/entroprint \
    && /opt/entroprint/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[cluster]"

FROM python:3.12-slim
RUN useradd --system --uid 10001 --home-dir /data entroprint \
    && install --directory --owner entroprint /data
COPY --from=build /opt/entroprint /opt/entroprint
# The kernels are compiled for the processor at first start, and kept in the volume.
ENV PATH=/opt/entroprint/bin:$PATH ENTROPRINT_DATA_DIR=/data NUMBA_CACHE_DIR=/data/kernels
USER entroprint
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=120s --timeout=10s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/ready')"]
CMD ["entroprint", "serve", "--host", "0.0.0.0"]
