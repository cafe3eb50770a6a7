#!/usr/bin/env bash
# Checks the repository's Python with ruff, which it installs under .cache.
set -euo pipefail
cd "$(dirname "$0")/.."

version=0.17.8
venv=".cache/ruff-$version"
[ -n "$(git ls-files '*.py')" ] || exit 0

if [ ! -x "$venv/bin/ruff" ]; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check "ruff==$version"
fi
"$venv/bin/ruff" check .
"$venv/bin/ruff" format --check .
