# Checked with actionlint, but not yet run on GitHub.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      OMP_NUM_THREADS: "1"
    steps:
      - name: Keep line endings, which fixtures depend on
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install FFmpeg, and the C engine's tools for ARM and Windows
        if: runner.os == 'Linux'
        run: >
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends ffmpeg
          gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user gcc-mingw-w64-x86-64-win32
      - name: Install
        run: python -m pip install --no-cache-dir --constraint constraints.txt --editable ".[all,dev]"
      - name: Lint and check types
        if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy
      - name: Test
        run: python -m pytest -q -n 2 --dist loadgroup
