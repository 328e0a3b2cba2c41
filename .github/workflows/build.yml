# The player plug-in for three systems, and the wheel. Checked with actionlint, but not yet run.
name: Build

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Build the wheel, which is the same for every system
        run: python -m pip wheel --no-deps --wheel-dir dist .
      - uses: actions/upload-artifact@v4
        with:
          name: wheel
          path: dist/*.whl
      - name: Export the player's project from the installed wheel
        run: |
          python -m pip install --no-cache-dir --constraint constraints.txt dist/*.whl
          mtcrnn export --format player --out player
      - name: Add the version of DPF that the tests use
        run: |
          docker run --rm --volume "$PWD/player:/player" debian:12 sh -ec '
            apt-get update && apt-get install --yes --no-install-recommends dpf-source fonts-dejavu-core
            cp --recursive --dereference /usr/share/dpf /player/DPF'
      - uses: actions/upload-artifact@v4
        with:
          name: player-source
          path: player

  try-wheel:
    needs: wheel
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v5
        with:
          name: wheel
      - name: Install it, and make a sound and a model's file
        shell: bash
        run: |
          python -m pip install --no-cache-dir ./*.whl
          mtcrnn generate --model campfire --seconds 2 --out campfire.wav
          mtcrnn export campfire --format model --out campfire.mtcrnn

  player:
    needs: wheel
    strategy:
      fail-fast: false
      matrix:
        include:
          - system: linux
            os: ubuntu-22.04 # an older C library, so that more systems can load it
            packages: libgl-dev libx11-dev libxext-dev
          - system: windows
            os: ubuntu-latest
            packages: g++-mingw-w64-x86-64-win32
            options: >-
              -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=x86_64
              -DCMAKE_C_COMPILER=x86_64-w64-mingw32-gcc -DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++
          - system: macos
            os: macos-latest
            options: "'-DCMAKE_OSX_ARCHITECTURES=arm64;x86_64' -DCMAKE_OSX_DEPLOYMENT_TARGET=11"
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: player-source
      - name: Install the compiler and libraries
        if: matrix.packages
        run: >
          sudo apt-get update &&
          sudo apt-get install --yes --no-install-recommends ${{ matrix.packages }}
      - name: Build
        run: |
          cmake -S . -B build ${{ matrix.options }}
          cmake --build build --parallel 3
      - name: Sign it ad hoc, as Apple's processors require
        if: matrix.system == 'macos'
        run: codesign --force --sign - build/bin/*.vst3 build/bin/*.clap
      - name: Pack it, which keeps the files' permissions
        working-directory: build/bin
        run: zip -r ../../mtcrnn-player-${{ matrix.system }}.zip .
      - uses: actions/upload-artifact@v4
        with:
          name: player-${{ matrix.system }}
          path: mtcrnn-player-*.zip
