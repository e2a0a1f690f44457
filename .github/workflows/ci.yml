name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    # The cluster tests need Debian 12's packages, root, and network namespaces for their hosts.
    container:
      image: python:3.11-bookworm
      options: --init --privileged --hostname ci --add-host ci:127.0.0.1 --shm-size 1g
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  coverage:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make coverage
      - uses: actions/upload-artifact@v4
        with:
          name: coverage
          path: htmlcov
