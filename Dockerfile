# One image for the encoder, the proxy, the decoder and the source. See docs/docker.md.
FROM python:3.11-slim AS base
ENV VIRTUAL_ENV=/opt/sedlink

FROM base AS build
# The services' user cannot write bytecode later.
ENV UV_COMPILE_BYTECODE=1
RUN pip install --no-cache-dir uv
WORKDIR /src
# The dependencies come first, so that an edit to the source does not fetch them again.
COPY pyproject.toml uv.lock ./
RUN uv export --quiet --frozen --no-dev --no-emit-project --output-file requirements.txt \
 && uv venv --python python3 "$VIRTUAL_ENV" \
 && uv pip install --python "$VIRTUAL_ENV" --requirements requirements.txt
COPY README.md ./
COPY shared shared
COPY encoder_service encoder_service
COPY channel_proxy channel_proxy
COPY decoder_service decoder_service
RUN uv build --wheel && uv pip install --python "$VIRTUAL_ENV" --no-deps dist/*.whl

FROM base
RUN useradd --uid 10001 --create-home sedlink && install --directory --owner sedlink /data
COPY --from=build /opt/sedlink /opt/sedlink
ENV PATH=/opt/sedlink/bin:$PATH
ENV NUMBA_CACHE_DIR=/home/sedlink/.cache/numba SEDLINK_DATA=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
# Compile the kernel once here, and for any CPU, rather than in each container as it starts.
ENV NUMBA_CPU_NAME=generic
RUN python -m sedlink.codes.warmup
EXPOSE 8000 8001 8002
CMD ["sedlink", "--help"]
