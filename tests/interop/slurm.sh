#!/usr/bin/env bash
# Runs sharded jobs on a real Slurm of its own: one node on loopback, with every file in a scratch folder.
set -euo pipefail
source "$(dirname "$0")/needs.sh"
PATH=$PATH:/usr/sbin

lacking=
for program in munged slurmctld slurmd sbatch; do command -v $program >/dev/null || lacking="$program is not installed"; done
[ "$(id -u)" = 0 ] || lacking=${lacking:-"its daemons need root"}
[ -z "$lacking" ] || skip "The Slurm test needs root and Debian's slurmctld, slurmd, slurm-client and munge: $lacking."

# Inside a real job, these would point the commands below at that cluster.
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SCANCEL_@}"
scratch=$(mktemp -d)
export SLURM_CONF=$scratch/slurm.conf
daemons=()

stop() {
    local status=$?
    set +e
    if [ ${#daemons[@]} = 3 ]; then
        timeout 5 scancel --user=root --full --signal=KILL 2>/dev/null
        for _ in {1..25}; do [ -n "$(timeout 2 squeue -h 2>/dev/null)" ] || break; sleep 0.2; done
    fi
    kill "${daemons[@]}" 2>/dev/null
    for _ in {1..25}; do [ -n "$(jobs -rp)" ] || break; sleep 0.2; done
    jobs -rp | xargs -r kill -KILL
    wait
    [ $status = 0 ] || find "$scratch" -name '*.log' -exec tail -v -n 8 {} + >&2
    rm -rf "$scratch"
    exit $status
}
trap stop EXIT
trap 'exit 1' INT TERM HUP

await() {
    local deadline=$((SECONDS + ${PATIENCE:-45}))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || fail "Gave up waiting for: $*"
        sleep 0.05
    done
}
node_is_up() { [ "$(sinfo -h -o %t 2>/dev/null)" = idle ]; }
queue_is_empty() { sleep 0.2; [ -z "$(squeue -h)" ]; }
logged() { grep -qsr -- "$2" "$1/logs"; }

start_slurm() {
    local host port
    host=$(hostname -s)
    port=$((20000 + $$ % 5000 * 2))
    mkdir "$scratch/state" "$scratch/spool"
    (umask 077; head -c 128 /dev/urandom >"$scratch/munge.key")
    cat >"$SLURM_CONF" <<END
ClusterName=ergodic
SlurmUser=root
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$scratch/munge.socket,cred_expire=5
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MaxArraySize=10
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES
END
    chmod 755 "$scratch"
    munged --foreground --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
        --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" >"$scratch/munged.log" 2>&1 &
    daemons+=($!)
    await test -S "$scratch/munge.socket"
    slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
    daemons+=($!)
    slurmd -D >"$scratch/slurmd.log" 2>&1 &
    daemons+=($!)
    await node_is_up
}

start_slurm
work="$scratch/it's a \"100%j\" \$HOME"
mkdir "$work"
cd "$work"
simulate=("$root/bin/ergodic" simulate "$root/data/solved/krusell" --economies 8 --agents 30000 --years 40 --every 20)
out="pan'el %a \$x"

echo "An array of four shards, one of them killed"
array=$("${simulate[@]}" --out "$out" --slurm 4 --sbatch=--time=5 | sed -n 's/^Submitted job array \([0-9]*\).*/\1/p')
await test -d "$out/ergodic-shards/2-of-4/.ergodic-shard.partial/panel"
scancel --full --signal=KILL "${array}_2"
await queue_is_empty
logged "$out" "lacks shard 2/4\." || fail "The merge did not name the killed shard."
[ ! -e "$out/simulation.json" ] || fail "Three shards passed for a whole simulation."

echo "The same command again"
"${simulate[@]}" --out "$out" --slurm 4 --sbatch=--quiet >/dev/null
"${simulate[@]}" --out whole >/dev/null
await queue_is_empty
[ "$(cat "$out"/logs/shard*.log | grep -c 'already finished')" = 3 ] || fail "Finished shards were redone."
diff -r -x logs -x .ergodic-merged.json whole "$out" || fail "Four shards and one process differ."

echo "A user's own array, whose tasks find their shards"
irf=("$root/bin/ergodic" irf "$root/data/solved/krusell" --paths 20 --years 1)
printf '#!/bin/sh\nexec "$@"\n' >job.sh
sbatch --quiet --array=1-2 --output="$scratch/irf-%a.log" job.sh "${irf[@]}" --out irf
"${irf[@]}" --out irf-whole >/dev/null
await queue_is_empty
"$root/bin/ergodic" moments irf >/dev/null
cmp irf/irf.parquet irf-whole/irf.parquet

echo "A step that is started from the shell of srun --pty, and that shell itself"
quick=("$root/bin/ergodic" simulate "$root/data/solved/krusell" --economies 8 --agents 10 --years 1)
with_terminal() { SHELL=/bin/bash timeout 60 script --quiet --command "srun --pty --ntasks=2 $1" /dev/null >>"$scratch/pty.log"; }
shards_in() { ls "$1/ergodic-shards" | xargs; }
echo "${quick[*]@Q} --out typed; srun --overlap --ntasks=2 ${quick[*]@Q} --out stepped </dev/null; exit" \
    | with_terminal "bash --norc"
with_terminal "${quick[*]@Q} --out direct" </dev/null
[ -e typed/simulation.json ] || fail "A command typed in the shell did not do the whole run."
[ "$(shards_in stepped)" = "0-of-2 1-of-2" ] || fail "The tasks of a step from the shell did not share the run."
[ "$(shards_in direct)" = "0-of-2 1-of-2" ] || fail "The tasks of srun --pty did not share the run."

echo "An array that is too large"
refusal=$("${quick[@]}" --out large --slurm 11 2>&1) && fail "An array over MaxArraySize was queued."
[[ $refusal == *"MaxArraySize is 10, so lower --slurm to 10"* ]] || fail "$refusal"

echo "Training that is requeued, as on pre-emption"
job=$("$root/bin/ergodic-train" multicountry --threads 1 --out "$out-bundle" --slurm | sed 's/[^0-9]*\([0-9]*\).*/\1/')
await test -f "$out-bundle/checkpoint.bin"
scontrol requeue "$job"
await logged "$out-bundle" "Stopped after iteration"
await logged "$out-bundle" "Resuming after iteration"

echo "Slurm passed in $SECONDS s."
