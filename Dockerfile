FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY mortcorr mortcorr
COPY migrations migrations
COPY distribution distribution
RUN python -m venv /opt/mortcorr \
    && /opt/mortcorr/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
RUN useradd --uid 10001 --home-dir /data --create-home mortcorr
COPY --from=build /opt/mortcorr /opt/mortcorr
# Each arena keeps what its threads have freed, so fewer of them hold less memory.
ENV PATH="/opt/mortcorr/bin:$PATH" MALLOC_ARENA_MAX=2
USER 10001
WORKDIR /data
# The default database, a SQLite file, is here.
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/ready'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["mortcorr"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
