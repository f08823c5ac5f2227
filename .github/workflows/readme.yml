# Runs the README's two commands, as its reader would, on each system.
name: README
on: [push, pull_request]
permissions:
  contents: read

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, shell: bash, make: python3, activate: . .venv/bin/activate }
          - { system: macos-latest, shell: bash, make: python3, activate: . .venv/bin/activate }
          - { system: windows-latest, shell: cmd, make: py -3.13, activate: 'call .venv\Scripts\activate' }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    defaults:
      run:
        shell: ${{ matrix.shell }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Install, and run the main job
        run: ${{ matrix.make }} -m venv .venv && ${{ matrix.activate }} && pip install . && knapmatch demo --out out
      - name: Run the tests
        run: ${{ matrix.make }} -m venv .venv && ${{ matrix.activate }} && pip install ".[test]" && pytest -n auto
