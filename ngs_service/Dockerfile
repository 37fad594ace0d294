# The gas operator's image. Build it from the repository's root.
FROM python:3.11-slim

WORKDIR /app
ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore

# The dependencies have a layer of their own, which a change of code does not rebuild.
COPY pyproject.toml requirements.lock ./
RUN python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*p['dependencies'], *p['optional-dependencies']['postgres'], sep='\n')" > requirements.txt
RUN pip install -r requirements.txt -c requirements.lock
# Any user may keep a store in /data. The service makes its files private.
RUN useradd --uid 10001 ngs && install -d -o ngs -m 1777 /data && install -d -o ngs -m 755 /cache

COPY shared_schemas shared_schemas
COPY service_kit service_kit
COPY ngs_service ngs_service
# A copy keeps the checkout's modes, which may let only the owner read.
RUN chmod -R a+rX .

USER 10001
ENV NGS_HOST=0.0.0.0 NGS_PORT=8001 NGS_DATA=/data NUMBA_CACHE_DIR=/cache

# Compile the kernels now, so that the first window does not wait for them.
RUN python -c "from ngs_service.physics import warm_up; warm_up()"

VOLUME /data
EXPOSE 8001
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-m", "service_kit.web.probe", "NGS"]
ENTRYPOINT ["python", "-m", "ngs_service"]
CMD ["serve"]
