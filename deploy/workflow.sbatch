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
#   RELAYOUT_TOPOLOGY  a topology file, such as /etc/slurm/topology.conf, or `slurm` for what
#                      `scontrol show topology` prints
#   RELAYOUT_OVERSUBSCRIPTION  of that topology's switches, if it is one of Slurm's (default: 1)
#   RELAYOUT_WARM      a file of requests to plan first
#   RELAYOUT_ADDRESS   this node's IP address, if the one that is found is on the wrong network
set -uo pipefail

[ $# -gt 0 ] || { echo "usage: sbatch workflow.sbatch COMMAND [ARGUMENT ...]" >&2; exit 2; }
state=$(realpath -m "${RELAYOUT_STATE:-${SLURM_SUBMIT_DIR:-.}/.relayout}")
node=${SLURMD_NODENAME:-$(hostname)}
secrets=
has_cache=
daemon=
workflow=

# Lustre and BeeGFS may grant a lock on two hosts at once, so no job opens the folder's cache. Each
# works on a copy, and at its end puts that in the cache's place with one rename.
copy_cache() {
  [ ! -e "$state/plans.db" ] || cp "$state/plans.db" "$1" || return
  # A daemon that was killed while it wrote to the folder's cache has left this.
  [ ! -e "$state/plans.db-journal" ] || cp "$state/plans.db-journal" "$1-journal"
}

# With the plans of jobs that have ended meanwhile. Of two that end at once, one's new plans are lost.
# shellcheck disable=SC2317  # Called by the trap.
keep_cache() {
  : >"$secrets/latest.db" && copy_cache "$secrets/latest.db" &&
    relayout cache merge "$secrets/plans.db" "$secrets/latest.db" >/dev/null &&
    rm -f "$state/plans.db-journal" && mv -f "$secrets/plans.db" "$state/plans.db"
}

# shellcheck disable=SC2317  # Called by the trap.
finish() {
  trap '' TERM INT
  for process in $workflow $daemon; do kill "$process" 2>/dev/null && wait "$process"; done
  [ -z "$has_cache" ] || keep_cache || echo "workflow.sbatch: this job's plans were not kept" >&2
  [ -z "$secrets" ] || rm -rf "$secrets"
}
trap finish EXIT
trap 'exit 143' TERM INT

# The addresses of a node, by Slurm's name for it. That need not be a host's name.
addresses_of() {
  local name
  for name in $(scontrol show node "$1" 2>/dev/null | grep -oP '\bNode(Addr|HostName)=\K\S+') "$1"; do
    getent ahosts "$name" | cut -d' ' -f1
  done
}

# Many hosts map their own name to 127.0.1.1, which no other node can reach.
beyond_loopback() { grep -vE '^(127\.|::1$|fe80:|$)'; }

# An address of this node that the job's other nodes can reach: that of its name, or else the one
# by which it reaches them.
own_address() {
  [ "${SLURM_JOB_NUM_NODES:-}" != 1 ] || { echo 127.0.0.1 && return; }
  local own other
  own=$(hostname -I | tr ' ' '\n')
  other=$(scontrol show hostnames 2>/dev/null | grep -vxF "$node" | head -n 1)
  {
    addresses_of "$node" | grep -xF "$own"
    [ -z "$other" ] || addresses_of "$other" | beyond_loopback | head -n 1 |
      xargs -r ip -o route get | grep -oP 'src \K\S+'
    getent ahosts "$(hostname)" | cut -d' ' -f1 | grep -xF "$own"
    echo "$own"
  } 2>/dev/null | beyond_loopback | { read -r own; echo "${own:-127.0.0.1}"; }
}

make_secrets() (
  umask 077
  openssl rand -hex 24 >"$secrets/job.token" && openssl rand -hex 24 >"$secrets/admin.token" &&
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 \
      -subj /CN=relayout -addext "subjectAltName=IP:$address" \
      -keyout "$secrets/tls.key" -out "$secrets/tls.crt" 2>/dev/null
)

start_planner() {
  relayoutd --listen "[$address]:0" --cache "$secrets/plans.db" --address-file "$secrets/address" \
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

as_administrator() { RELAYOUT_TOKEN_FILE=$secrets/admin.token relayout "$@"; }

# The cache may have an earlier job's profile, which must not pass for this one's.
set_topology() {
  local file=${RELAYOUT_TOPOLOGY:-}
  if [ "$file" = slurm ] && [ ! -e slurm ]; then
    file=$secrets/topology
    scontrol show topology >"$file"
  fi
  if [ -n "$file" ]; then
    as_administrator topology put cluster "$file" --default \
      ${RELAYOUT_OVERSUBSCRIPTION:+--oversubscription "$RELAYOUT_OVERSUBSCRIPTION"} && return
    echo "workflow.sbatch: the topology was refused; plans will count bytes" >&2
  fi
  as_administrator topology remove cluster >/dev/null 2>&1
  as_administrator topology default --none >/dev/null
}

address=${RELAYOUT_ADDRESS:-$(own_address)}
# If the folder's cache cannot be used, the job gets one that ends with it.
if mkdir -p "$state" && secrets=$(mktemp -d "$state/job-${SLURM_JOB_ID:-0}-XXXXXX") && make_secrets &&
  { { copy_cache "$secrets/plans.db" && start_planner && has_cache=1; } ||
    { rm -f "$secrets"/plans.db* && start_planner; }; }; then
  RELAYOUT_PLANNER=$(cat "$secrets/address")
  export RELAYOUT_PLANNER RELAYOUT_TLS_CA=$secrets/tls.crt RELAYOUT_TOKEN_FILE=$secrets/job.token
  unset RELAYOUT_TOKEN
  set_topology
  [ -z "${RELAYOUT_WARM:-}" ] || relayout cache warm "$RELAYOUT_WARM"
else
  echo "workflow.sbatch: no planner could be started; jobs will plan in-process" >&2
  unset RELAYOUT_PLANNER
fi

# In the background, so that a signal is handled at once.
"$@" &
workflow=$!
wait "$workflow"
