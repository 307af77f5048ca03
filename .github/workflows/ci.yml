# Each job runs a script that also runs on a developer's machine.
name: CI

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
  tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    # The tests need Debian's packages: Ubuntu's chromium is a snap.
    container:
      image: rust:1.95-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v4
      - name: Install Python and the linters
        run: |
          apt-get update -qq
          apt-get install -qqy --no-install-recommends python3-pip python3-venv
          rustup component add clippy rustfmt
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # The tests get Traefik through it.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run

  packages:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # Cargo and pip install from a clone of this clone, which must be whole.
          fetch-depth: 0
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: scripts/check-packages

  wheels:
    strategy:
      matrix:
        machine: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.machine }}
    timeout-minutes: 45
    # A wheel needs the glibc that it was built on, or a later one.
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update -qq && apt-get install -qqy --no-install-recommends python3-venv
      - run: scripts/release
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.machine }}
          path: dist/

  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Install the image tools
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qqy buildah debian-archive-keyring debootstrap
      - name: scripts/check-image, as root with this user's Rust
        run: >-
          sudo env "PATH=$PATH:/usr/sbin" "CARGO_HOME=$HOME/.cargo" "RUSTUP_HOME=$HOME/.rustup"
          scripts/check-image
