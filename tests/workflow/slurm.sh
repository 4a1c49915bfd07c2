#!/usr/bin/env bash
# Builds a two-point study on a real, single-node Slurm, and compares it with a local build.
# Run it as root, with Debian's slurm-wlm and iproute2:  uv run tests/workflow/slurm.sh
#
# It runs in namespaces of its own. So the only network is a loopback, the machine's /etc/slurm
# and munge key are not touched, and the daemons end when the script does.
set -euo pipefail
if [ $$ != 1 ]; then
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    unshare --net --pid --mount-proc --kill-child "$0" "$scratch"
    exit
fi
scratch=$1
trap 'tail -n 20 "$scratch"/*.log' ERR

ip link set lo up
ip address add 127.0.0.2/8 dev lo # glibc resolves no IPv4 name while 127.0.0.1 is all there is
chmod 755 "$scratch"
mkdir "$scratch"/{etc,state,spool}
mount --bind "$scratch/etc" /etc/slurm
node=$(hostname -s)
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=airpath
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=main Nodes=$node Default=YES State=UP
CONF
mungekey --create --keyfile "$scratch/munge.key"
munged --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munged.pid" --log-file "$scratch/munged.log" --seed-file "$scratch/munged.seed"
slurmctld
slurmd
timeout 60 sh -c 'until sinfo --noheader --format %t | grep -q idle; do sleep 1; done'

for study in local cluster; do
    airpath init "$scratch/$study"
    sed -i '4,$d' "$scratch/$study/config/grid.csv"
done
(cd "$scratch/local" && airpath run --cores 2)
cd "$scratch/cluster"
timeout 1200 airpath run --profile profiles/slurm --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2

for result in bundle.nc report.html; do
    cmp "results/$result" "../local/results/$result"
done
# One for each point, and one each for the pair, the bundle and the report.
submissions=$(squeue --noheader --states all | wc -l)
echo "The bundle and the report equal the local ones, after $submissions submissions."
[ "$submissions" = 5 ]
