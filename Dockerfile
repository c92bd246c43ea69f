# Any Debian-like image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

# Kernels are compiled for the whole architecture, so they also load on another kind of processor.
ENV PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 \
    NUMBA_CPU_NAME=generic

WORKDIR /app
COPY requirements.txt .
# Left out: bytecode, the libraries' own tests, source maps, and the parts for Jupyter.
RUN python3 -m venv /opt/venv \
 && pip install --no-cache-dir --no-compile --only-binary :all: -r requirements.txt \
 && cd /opt/venv/lib/python3*/site-packages \
 && find . -type d \( -name tests -o -name __pycache__ -o -name labextension \) -prune -exec rm -r {} + \
 && find dash -name '*.map' -delete \
 && rm -rf /opt/venv/share plotly/package_data/widgetbundle.js

COPY app.py gunicorn.conf.py ./
COPY assets assets
COPY ecoepi ecoepi
# Warming up compiles the kernels, and writes bytecode for just the modules that the server imports.
RUN python -m compileall -q ecoepi \
 && NUMBA_CACHE_DIR=/opt/compiled python -c \
    "import app, gunicorn.app.wsgiapp, ecoepi.web.server.warmup as w; app.server.test_client().get('/'); w.compile_all()" \
 && chmod -R a+rX /opt/compiled /app

ENV ECOEPI_HOST=0.0.0.0 \
    PORT=8050 \
    ECOEPI_COMPILED=/opt/compiled \
    NUMBA_CACHE_DIR=/dev/shm/ecoepi \
    MPLCONFIGDIR=/dev/shm/matplotlib
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/health' % os.environ['PORT'], timeout=4)"]
CMD ["gunicorn", "app:server"]
