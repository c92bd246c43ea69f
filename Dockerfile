# Any Debian-like image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

ENV PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1

WORKDIR /app
COPY requirements.txt .
RUN python3 -m venv /opt/venv \
 && pip install --no-cache-dir --only-binary :all: -r requirements.txt

COPY app.py gunicorn.conf.py ./
COPY assets assets
COPY ecoepi ecoepi
RUN python -m compileall -q ecoepi \
 && NUMBA_CACHE_DIR=/opt/compiled python -c "from ecoepi.web.server.warmup import warm_up; warm_up()" \
 && chmod -R a+rX /opt/compiled /app

ENV ECOEPI_HOST=0.0.0.0 \
    PORT=8050 \
    ECOEPI_COMPILED=/opt/compiled \
    NUMBA_CACHE_DIR=/dev/shm/ecoepi
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/health' % os.environ['PORT'], timeout=4)"]
CMD ["gunicorn", "app:server"]
