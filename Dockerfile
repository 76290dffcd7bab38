# Any Linux image with glibc, and a python3 of 3.11 or later that has venv.
ARG PYTHON_IMAGE=python:3.11-slim

FROM ${PYTHON_IMAGE} AS dependencies
ENV PATH=/opt/venv/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY requirements/run.txt /opt/requirements.txt
# The official images come without bytecode, which only root could add.
RUN python3 -m compileall -q -x '/(tests?|site-packages)/' \
        "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" \
    && python3 -m venv /opt/venv \
    && pip install --quiet --no-deps --requirement /opt/requirements.txt \
    && useradd --uid 10001 --create-home pcut \
    && install -d -o pcut -g pcut /var/cache/pcut /var/cache/models /data

FROM dependencies AS package
COPY . /source
RUN pip install --quiet --no-deps --no-compile --target /package /source \
    && chmod -R a+rX /package

FROM dependencies
ENV PATH=/opt/pcut/bin:$PATH PYTHONPATH=/opt/pcut PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/pcut

# The mathematics comes first, so that only a change to it compiles the kernels again. Their cache
# stays writable: on another kind of processor, a container compiles its own.
COPY --from=package /package/pcut /opt/pcut/pcut
USER 10001
RUN python -B -c "from pcut.run import warm_up; warm_up()"

USER root
COPY --from=package /package /opt/pcut
RUN python -m compileall -q /opt/pcut

USER 10001
WORKDIR /data
ENV PCUT_HOST=0.0.0.0 PCUT_DATA_DIR=/data HF_HOME=/var/cache/models
EXPOSE 8000
ENTRYPOINT ["pcut"]
CMD ["serve"]
