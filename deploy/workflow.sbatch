#!/usr/bin/env bash
#SBATCH --job-name=relayout-workflow
#
# Runs a workflow with a planner of its own, on the first node of the allocation:
#   sbatch --nodes=16 workflow.sbatch ./my-workflow.sh [ARGUMENT ...]
# The workflow and its sruns inherit RELAYOUT_PLANNER, a token and a certificate. If the planner
# does not start, the workflow runs without one. The job's status is the workflow's.
#
#   RELAYOUT_STATE     a folder that all nodes can read, where plans are kept between jobs
#                      (default: .relayout in the folder of submission)
#   RELAYOUT_TOPOLOGY  a topology file, such as /etc/slurm/topology.conf
#   RELAYOUT_WARM      a file of requests to plan first
set -uo pipefail

[ $# -gt 0 ] || { echo "usage: sbatch workflow.sbatch COMMAND [ARGUMENT ...]" >&2; exit 2; }
state=$(realpath -m "${RELAYOUT_STATE:-${SLURM_SUBMIT_DIR:-.}/.relayout}")
node=${SLURMD_NODENAME:-$(hostname)}
secrets=
daemon=
workflow=

# shellcheck disable=SC2317  # Called by the trap.
finish() {
  for process in $workflow $daemon; do kill "$process" 2>/dev/null && wait "$process"; done
  [ -z "$secrets" ] || rm -rf "$secrets"
}
trap finish EXIT
trap 'exit 143' TERM INT

make_secrets() (
  umask 077
  openssl rand -hex 24 >"$secrets/job.token" && openssl rand -hex 24 >"$secrets/admin.token" &&
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 \
      -subj /CN=relayout -addext "subjectAltName=DNS:$node" \
      -keyout "$secrets/tls.key" -out "$secrets/tls.crt" 2>/dev/null
)

start_planner() {
  relayoutd --listen "$node:0" --cache "$1" --address-file "$secrets/address" \
    --tls-cert "$secrets/tls.crt" --tls-key "$secrets/tls.key" --token-file "$secrets/job.token" \
    --admin-token-file "$secrets/admin.token" --log-level warning &
  daemon=$!
  for _ in $(seq 600); do
    [ -s "$secrets/address" ] && return 0
    kill -0 "$daemon" 2>/dev/null || break
    sleep 0.05
  done
  kill -9 "$daemon" 2>/dev/null
  daemon=
  return 1
}

# If another job has the cache, this one gets a cache that ends with it.
if mkdir -p "$state" && secrets=$(mktemp -d "$state/job-${SLURM_JOB_ID:-0}-XXXXXX") && make_secrets &&
  { start_planner "$state/plans.db" || start_planner "$secrets/plans.db"; }; then
  RELAYOUT_PLANNER=$(cat "$secrets/address")
  export RELAYOUT_PLANNER RELAYOUT_TLS_CA=$secrets/tls.crt RELAYOUT_TOKEN_FILE=$secrets/job.token
  unset RELAYOUT_TOKEN
  if [ -n "${RELAYOUT_TOPOLOGY:-}" ]; then
    RELAYOUT_TOKEN_FILE=$secrets/admin.token relayout topology put cluster "$RELAYOUT_TOPOLOGY" --default
  fi
  [ -z "${RELAYOUT_WARM:-}" ] || relayout cache warm "$RELAYOUT_WARM"
else
  echo "workflow.sbatch: no planner could be started; jobs will plan in-process" >&2
  unset RELAYOUT_PLANNER
fi

# In the background, so that a signal is handled at once.
"$@" &
workflow=$!
wait "$workflow"
