# The checks of .ci/run, as jobs that run side by side. This workflow has not been run yet.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  # The verdict on a changed notebook. It waits for no other job, and installs no browser.
  notebooks:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: make test-notebooks

  checks:
    name: ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        target: [lint, test-quick, test-long, test-scipy]
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # Debian's Chromium is a plain package; Ubuntu's is a snap
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - if: matrix.target == 'test-quick' || matrix.target == 'test-long'
        run: .ci/packages
      - run: make ${{ matrix.target }}

  report:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: make reproduce
      - uses: actions/upload-artifact@v7
        with:
          name: report
          path: outputs/

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v3  # only the program: make builds environment.yml
      - run: make test-conda
        shell: bash -el {0}

  # What the README tells users of Windows and macOS to do.
  conda-reproduce:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    continue-on-error: true  # remove this line once both have been seen to pass
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v3
        with:
          environment-file: environment.yml
          init-shell: bash
      - run: dengue reproduce
        shell: bash -el {0}
