#!/usr/bin/env bash
# Runs the default study through a real one-node Slurm, and compares its tables with a local run's.
# First it runs a job that Slurm kills for its memory, and that succeeds with more.
# The daemons live in a network namespace of their own that has only a loopback interface.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [ "${1:-}" != inside ]; then
  [ "$(id -u)" = 0 ] || { echo "This test starts Slurm's daemons, so it needs root." >&2; exit 1; }
  for tool in slurmctld slurmd sbatch munged ip; do
    command -v "$tool" >/dev/null || {
      echo "$tool is missing: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2
      exit 1
    }
  done
  exec unshare --net bash "$0" inside
fi

ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm's address lookup needs one address besides 127.0.0.1

work="$(mktemp -d)"
chmod 755 "$work"
daemons=()
finish() {
  status=$?
  [ ${#daemons[@]} = 0 ] || kill "${daemons[@]}"
  wait
  if [ $status = 0 ]; then rm -rf "$work"; else echo "The logs are in $work" >&2; fi
}
trap finish EXIT

host="$(hostname -s)"
mkdir "$work"/{state,spool,bin}
export SLURM_CONF="$work/slurm.conf"
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=$host Default=YES State=UP
EOF

# The job-step plugin removes SLURM_CONF before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$work/bin/srun"
chmod +x "$work/bin/srun"
export PATH="$work/bin:$PATH"

(umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" \
  --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D 2>"$work/slurmctld.log" &
daemons+=($!)
slurmd -D 2>"$work/slurmd.log" &
daemons+=($!)
for _ in $(seq 30); do
  [ "$(sinfo --noheader --format %T)" != idle ] || break
  sleep 1
done

on_slurm() {
  # Without an accounting database, only squeue knows about the jobs.
  timeout 1500 snakemake --profile profiles/slurm --quiet rules \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 3 "$@"
}
submissions() { grep -c "JobState=$1" "$work/jobs.txt" || true; }

# Alone in its submission, so that it cannot borrow the memory of others.
on_slurm --directory "$work/hungry" --configfile tests/slurm/hungry.yaml --until decompose \
  --group-components decompose=1
grep -rh "exceeded memory limit" "$work/hungry/.snakemake/slurm_logs"
ls "$work"/hungry/results/hungry/decompositions/simulated/sub-1/hungry*.h5
echo "The job that was killed for its memory succeeded with more."

snakemake --directory "$work/local" --cores all --quiet rules
on_slurm --directory "$work/cluster"
echo "Slurm completed $(submissions COMPLETED) of $(submissions '') submissions."
[ "$(submissions COMPLETED)" = $(($(submissions '') - 1)) ] # every other request was enough
python -m tests.workflow.compare "$work"/{local,cluster}/results/simulated
