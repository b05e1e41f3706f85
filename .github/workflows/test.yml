name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: pip install .
      - run: mwc solve examples/random.clq
      - name: Run the README's example, away from the checkout
        run: |
          awk '/^```$/ {on = 0} on; /^```python/ {on = 1}' README.md > "$RUNNER_TEMP/example.py"
          python "$RUNNER_TEMP/example.py" | grep optimal
      - name: Run the portable tests
        run: |
          pip install pytest networkx scipy pandas igraph matplotlib
          python -m pytest -q @tests/portable.txt

  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: make example
      - run: .ci/run
