FROM python:3.11-slim

COPY . /src
RUN pip install --no-cache-dir --constraint /src/requirements.lock '/src[postgres]' \
    && rm -rf /src \
    && useradd --create-home zaraba \
    && install -d -o zaraba -m 700 /data

USER zaraba
ENV ZARABA_DATA=/data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
CMD ["zaraba", "serve", "--host", "0.0.0.0"]
