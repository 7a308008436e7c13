name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # Debian's Chromium is a plain package; Ubuntu's is a snap
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
      - run: .ci/run
      - run: make reproduce
      - uses: actions/upload-artifact@v7
        with:
          name: report
          path: outputs/
