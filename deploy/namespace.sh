#!/bin/sh
# Creates TEMPORAL_NAMESPACE at TEMPORAL_ADDRESS unless it exists, and waits
# until it can be used: the server opens its port before it is ready, and learns
# of a new namespace only some seconds later.
set -eu

namespace() {
	temporal operator namespace "$@" --namespace "$TEMPORAL_NAMESPACE"
}

for _ in $(seq 60); do
	if { namespace describe || namespace create --retention 720h; } >/dev/null &&
		temporal workflow count --namespace "$TEMPORAL_NAMESPACE" >/dev/null; then
		echo "Namespace $TEMPORAL_NAMESPACE is ready."
		exit 0
	fi
	sleep 2
done
echo "Namespace $TEMPORAL_NAMESPACE is still not ready: see 'docker compose logs temporal'." >&2
exit 1
