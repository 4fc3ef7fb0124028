name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  oldest:
    name: Debian 12 (${{ matrix.command }})
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        command: [lint, docs, test]
    steps:
      - uses: actions/checkout@v4
      - run: ./run ${{ matrix.command }}

  newest:
    name: conda-forge
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      FUNCTS_BRIDGE_SETUP: conda
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: >-
          ./run test -m "not long" -W error::DeprecationWarning
          -W error::PendingDeprecationWarning -W error::FutureWarning

  container:
    name: Container
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      CONTAINER_TOOL: docker
      FUNCTS_BRIDGE_SETUP: conda
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: ./run container
