FROM python:3.12-slim

COPY pyproject.toml README.md /src/
COPY psne /src/psne
COPY service /src/service
COPY migrations /src/migrations
RUN pip install --no-cache-dir /src \
    && useradd --uid 10001 psne \
    && install -d -o psne -g psne /data

USER psne
ENV PSNE_DATABASE=/data/psne.db PSNE_PORT=8000
VOLUME /data
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
    CMD python -c "import httpx; httpx.get('http://127.0.0.1:$PSNE_PORT/healthz', trust_env=False).raise_for_status()"
CMD ["psne", "serve"]
