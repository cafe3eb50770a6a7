#!/usr/bin/env bash
# Installs what the full test suite needs besides Node, if any of it is missing. --bench adds the benchmark's peers.
set -euo pipefail
PATH="$PATH:/usr/sbin"

missing=()
command -v mariadbd >/dev/null || missing+=(mariadb-server)
command -v mariadb >/dev/null || missing+=(mariadb-client)
[ -e /usr/share/zoneinfo/Europe/Berlin ] || missing+=(tzdata)
command -v slapd >/dev/null || missing+=(slapd)
command -v pgbouncer >/dev/null || missing+=(pgbouncer)
psql --version >/dev/null 2>&1 || missing+=(postgresql-client)
# Debian ships pgbench with the server.
pgbench --version >/dev/null 2>&1 || missing+=(postgresql)
javac -version >/dev/null 2>&1 || missing+=(default-jdk-headless)
command -v chromium >/dev/null || missing+=(chromium)
command -v mvn >/dev/null || missing+=(maven)
odbcinst -q -d -n 'PostgreSQL Unicode' >/dev/null 2>&1 || missing+=(unixodbc odbcinst odbc-postgresql)
python3 -c 'import venv, ensurepip' 2>/dev/null || missing+=(python3-venv)
if [ "${1:-}" = --bench ] && [ ! -e /usr/lib/postgresql/15/lib/mysql_fdw.so ]; then
  missing+=(postgresql-15-mysql-fdw)
fi
[ ${#missing[@]} -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "The full tests need what Debian calls: ${missing[*]}." >&2
  echo "There is no apt-get here. Install this system's equivalents, put them on PATH, and run this again." >&2
  exit 1
fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
if [ "$(id -u)" -ne 0 ]; then
  if ! command -v sudo >/dev/null; then
    echo "The full tests need more packages. As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  as_root=(sudo "${as_root[@]}")
fi

echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
