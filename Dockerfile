# One image for the coordinator and for Ray's nodes. Add simulators in an image that starts FROM this one.
FROM python:3.11-slim-bookworm

# Into /usr/local, not a virtual environment: KubeRay looks for `ray` from a login shell, which resets PATH.
RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && useradd --uid 10001 --create-home paretod \
    && install -d -o paretod -g 0 -m 775 /var/lib/paretod /var/cache/paretod

# Numba keys its cache by the processor's model, so only generic code is found again on another machine.
ENV NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/var/cache/paretod \
    PARETOD_DATA_DIR=/var/lib/paretod

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /home/paretod
RUN ["paretod", "compile"]

EXPOSE 8765
CMD ["paretod", "serve", "--host", "0.0.0.0"]
