# docs/install.md says how to build and run this.
ARG BASE_IMAGE=debian:13-slim

# R, Python and their libraries, ready built by Debian.
FROM ${BASE_IMAGE} AS stack
ENV LANG=C.UTF-8 FUNCTS_BRIDGE_R_LIBRARY=/opt/r-library
COPY tools/apt/install.sh tools/apt/python.txt tools/apt/r.txt /opt/apt/
# Debian 13 keeps the older names of time zones, such as US/Eastern, in a package apart.
RUN sh /opt/apt/install.sh $(cat /opt/apt/python.txt /opt/apt/r.txt) tzdata-legacy

FROM stack AS compilers
RUN sh /opt/apt/install.sh r-base-dev r-cran-renv
COPY tools/renv.R /opt/

# For ./run lock: today's fda and vars, and the lock file that describes them.
FROM compilers AS lock
ARG LOCKED_AT
RUN --mount=type=secret,id=ca Rscript /opt/renv.R snapshot /renv.lock

FROM compilers AS r-library
COPY renv.lock /renv.lock
RUN --mount=type=secret,id=ca Rscript /opt/renv.R restore /renv.lock

# The second stack of ./run container, which brings the checkout when it runs.
FROM compilers AS test
COPY tools/apt/test.txt /opt/apt/
RUN sh /opt/apt/install.sh $(cat /opt/apt/test.txt) && useradd --create-home tester
COPY --from=r-library /opt/r-library /opt/r-library
USER tester
RUN mkdir /home/tester/checkout
ENV HOME=/home/tester
WORKDIR /home/tester/checkout

FROM stack AS wheel
RUN python3 -m venv --system-site-packages /opt/venv
COPY . /source
RUN /opt/venv/bin/pip wheel --no-build-isolation --no-index --no-deps -w /dist /source \
    && /opt/venv/bin/pip install --no-index --no-deps /dist/*.whl

FROM stack AS release
COPY --from=r-library /opt/r-library /opt/r-library
COPY --from=wheel /opt/venv /opt/venv
RUN ln -s /opt/venv/bin/functs-bridge /usr/local/bin/ \
    && functs-bridge doctor --locked \
    && useradd --create-home --uid 1000 forecaster \
    && install -d -o forecaster /data
# With --user there may be no home folder for matplotlib's font cache.
ENV MPLCONFIGDIR=/tmp/matplotlib
USER forecaster
WORKDIR /data
ENTRYPOINT ["functs-bridge"]
CMD ["--help"]
