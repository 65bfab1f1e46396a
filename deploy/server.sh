#!/bin/sh
# Runs its arguments with POSTGRES_PWD escaped. The Temporal server's template puts
# the password between double quotes in YAML as it is, so a quote or a backslash
# in it would break the configuration or change the password.
set -eu

POSTGRES_PWD=$(printf '%s' "$POSTGRES_PWD" | sed 's/[\\"]/\\&/g')
export POSTGRES_PWD
exec "$@"
