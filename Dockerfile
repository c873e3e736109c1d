FROM python:3.11-slim AS build
RUN python -m venv /opt/gaprisk
WORKDIR /source
COPY deploy/requirements.txt ./
RUN /opt/gaprisk/bin/pip install --no-cache-dir --no-deps --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY src src
RUN /opt/gaprisk/bin/pip install --no-cache-dir --no-deps . && /opt/gaprisk/bin/pip check

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home gaprisk && install -d -o gaprisk /data
COPY --from=build /opt/gaprisk /opt/gaprisk
ENV PATH=/opt/gaprisk/bin:$PATH GAPRISK_DATA_DIR=/data GAPRISK_CACHE_DIR=/data/cache
USER 10001
VOLUME /data
EXPOSE 8000
CMD ["gaprisk", "serve", "--host", "0.0.0.0"]
