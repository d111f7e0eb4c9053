FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY psne /src/psne
COPY service /src/service
COPY migrations /src/migrations
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && useradd --uid 10001 psne \
    && install -d -o psne -g psne /data

USER 10001
# A published port cannot reach the container's loopback. Beyond it, the service needs a key.
ENV PSNE_HOST=0.0.0.0 PSNE_PORT=8000 PSNE_DATABASE=/data/psne.db
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=30s \
    CMD python -c "import httpx; httpx.get('http://127.0.0.1:$PSNE_PORT/healthz', trust_env=False).raise_for_status()"
ENTRYPOINT ["psne"]
CMD ["serve"]
