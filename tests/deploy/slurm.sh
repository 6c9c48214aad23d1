#!/usr/bin/env bash
# Runs a command under a real Slurm with four nodes, inside `scripts/cluster --mpi none`:
#   slurm.sh FOLDER COMMAND ...
# Slurm's names for the nodes do not resolve, and each host maps its own name to 127.0.1.1.
set -euo pipefail
cluster=$(realpath "$(dirname "$0")/../../scripts/cluster")
cd "$1"
export SLURM_CONF=$PWD/slurm.conf

cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(10.88.255.254)
AuthType=auth/none
CredType=cred/none
SlurmUser=root
ProctrackType=proctrack/linuxproc
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
TopologyPlugin=topology/tree
StateSaveLocation=$PWD
SlurmdSpoolDir=$PWD/%n
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/%n.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/%n.log
NodeName=elm[1-2] NodeHostname=n[0-1] NodeAddr=n[0-1] CPUs=1
NodeName=oak[1-2] NodeHostname=n[2-3] NodeAddr=n[2-3] CPUs=1
PartitionName=all Nodes=ALL Default=YES
END
# This one is not used, and so needs no file system.
echo CgroupPlugin=cgroup/v1 >cgroup.conf
cat >topology.conf <<END
SwitchName=east Nodes=elm[1-2]
SwitchName=west Nodes=oak[1-2]
SwitchName=hub Switches=east,west
END

slurmctld
nodes=(elm1 elm2 oak1 oak2)
for n in "${!nodes[@]}"; do
  mkdir "${nodes[n]}"
  sed "s/^\S* n$n$/127.0.1.1 n$n/" /etc/hosts >"hosts$n"
  "$cluster" --shell "n$n" "mount --bind $PWD/hosts$n /etc/hosts && slurmd -N ${nodes[n]}"
done
until [ "$(sinfo --noheader --states idle --format %D)" = 4 ]; do sleep 0.1; done
"${@:2}"
