# Makes a wheel and a binary for each system, tries the wheel there, and attaches both to a draft release.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-24.04, target: x86_64-unknown-linux-gnu}
          - {os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu}
          - {os: macos-15, target: aarch64-apple-darwin}
          - {os: macos-15-intel, target: x86_64-apple-darwin}
          - {os: windows-2025, target: x86_64-pc-windows-msvc, suffix: .exe}
    runs-on: ${{ matrix.os }}
    defaults:
      run: {shell: bash}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.11"}
      # On Linux this builds against glibc 2.17.
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2014"
          rust-toolchain: stable
          args: --release --out wheels
      - name: Try the wheel
        run: |
          pip install wheels/*.whl
          mkdir dist
          cp wheels/*.whl dist
          cp "$(python -c 'import inforce; print(inforce.program())')" dist/inforce-${{ matrix.target }}${{ matrix.suffix }}
          inforce run examples/quarter-end --scenarios 64 --workers 2 --out results
      - uses: actions/upload-artifact@v4
        with: {name: "dist-${{ matrix.target }}", path: dist}
      - uses: actions/upload-artifact@v4
        with: {name: "results-${{ matrix.target }}", path: results/*.parquet}

  release:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
      - name: Every system gave the same bytes
        run: for results in results-*; do diff -r "$results" results-x86_64-unknown-linux-gnu; done
      - if: github.ref_type == 'tag'
        run: gh release create "$GITHUB_REF_NAME" dist-*/* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
