FROM python:3.12.11-slim-bookworm AS build
RUN pip install --no-cache-dir 'uv>=0.13,<0.14'
ENV UV_PROJECT_ENVIRONMENT=/opt/imin UV_PYTHON_DOWNLOADS=never
WORKDIR /source
# Dependencies first, so that a change to the code rebuilds only the last layer.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-dev --all-extras --no-install-project --compile-bytecode --no-cache
COPY . .
RUN uv sync --frozen --no-dev --all-extras --no-editable --compile-bytecode --no-cache

FROM python:3.12.11-slim-bookworm
RUN useradd --create-home --uid 1000 imin
COPY --from=build /opt/imin /opt/imin
ENV PATH=/opt/imin/bin:$PATH IMIN_HOME=/home/imin/state
USER imin
WORKDIR /home/imin
CMD ["imin", "--help"]
