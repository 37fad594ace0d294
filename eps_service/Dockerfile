# The power operator's image. Build it from the repository's root.
FROM python:3.11-slim

WORKDIR /app
ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore

# The dependencies have a layer of their own, which a change of code does not rebuild.
COPY pyproject.toml requirements.lock ./
RUN python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*p['dependencies'], *p['optional-dependencies']['postgres'], sep='\n')" > requirements.txt
RUN pip install -r requirements.txt -c requirements.lock
# Any user may keep a store in /data. The service makes its files private.
RUN useradd --uid 10001 eps && install -d -o eps -m 1777 /data

COPY shared_schemas shared_schemas
COPY service_kit service_kit
COPY eps_service eps_service
# A copy keeps the checkout's modes, which may let only the owner read.
RUN chmod -R a+rX .

USER 10001
ENV EPS_HOST=0.0.0.0 EPS_PORT=8002 EPS_DATA=/data

VOLUME /data
EXPOSE 8002
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-m", "service_kit.web.probe", "EPS"]
ENTRYPOINT ["python", "-m", "eps_service"]
CMD ["serve"]
