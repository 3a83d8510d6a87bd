#!/bin/sh
# Runs Node in a network namespace of its own, inside the one that scripts/isolation.js has entered.
exec unshare -n sh -c 'ip link set lo up && exec "$@"' sh "$ESPCTL_TEST_NODE" "$@"
