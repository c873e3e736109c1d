#!/bin/sh
# Price a guarantee with curl. Start the service first, with `make run`.
curl --silent --show-error "${GAPRISK_URL:-http://127.0.0.1:8000}/v1/simulations" \
    --header "Content-Type: application/json" \
    --header "Prefer: wait=120" \
    --data "@$(dirname "$0")/simulation.json"
