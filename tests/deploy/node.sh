#!/usr/bin/env bash
# A whole Kubernetes cluster of one node, until standard input closes.
# Usage: node.sh CNI_PLUGINS PAUSE_IMAGE, as root, in a folder that holds accounts.key, accounts.pub and images.tar.
#
# It has namespaces of its own for the network, mounts and processes. So it can reach no other machine, changes
# nothing on this one, and all its processes end with it.
set -euo pipefail
plugins=$1 pause=$2

if [ $$ != 1 ]; then
    export CGROUP=haggle-test-$$
    controllers=$(findmnt --noheadings --list --types cgroup,cgroup2 --output TARGET)
    remove_cgroups() { for root in $controllers; do find "$root/$CGROUP" -depth -type d -delete || true; done; }
    trap remove_cgroups EXIT
    for root in $controllers; do mkdir "$root/$CGROUP"; done
    unshare --net --mount --uts --ipc --pid --fork --kill-child --mount-proc bash "$0" "$@"
    exit
fi

readonly NODE=10.244.0.1 TOKEN=test-token
hostname node
ip link set lo up
ip link add cni0 type bridge
ip address add $NODE/24 dev cni0
ip link set cni0 up
for folder in /run /var/lib /var/log; do mount --types tmpfs scratch $folder; done
mount --make-rshared /
# The kubelet would change these for the whole machine. It gets copies.
for setting in vm/{overcommit_memory,panic_on_oom} kernel/{panic,panic_on_oops,keys/root_max{keys,bytes}}; do
    cat "/proc/sys/$setting" >"/run/${setting//\//-}"
    mount --bind "/run/${setting//\//-}" "/proc/sys/$setting"
done

start() { "$@" >"$1.log" 2>&1 </dev/null & }
# Bounded, since a part that has failed would otherwise be awaited for ever.
await() { timeout 120 bash -c 'until "$@" >/dev/null 2>&1; do sleep 0.2; done' await "$@"; }

echo "$TOKEN,admin,1,system:masters" >tokens.csv
cat >config <<EOF
apiVersion: v1
kind: Config
clusters: [{name: test, cluster: {server: "https://$NODE:6443", certificate-authority: certs/apiserver.crt}}]
users: [{name: test, user: {token: $TOKEN}}]
contexts: [{name: test, context: {cluster: test, user: test}}]
current-context: test
EOF
export KUBECONFIG=$PWD/config KUBECACHEDIR=$PWD/cache

start etcd --data-dir /var/lib/etcd
start kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address $NODE --cert-dir certs \
    --token-auth-file tokens.csv --authorization-mode RBAC --service-cluster-ip-range 10.96.0.0/16 \
    --service-account-key-file accounts.pub --service-account-signing-key-file accounts.key \
    --service-account-issuer test --kubelet-preferred-address-types InternalIP

mkdir networks
cat >networks/pods.conflist <<EOF
{"cniVersion": "0.4.0", "name": "pods", "plugins": [{
  "type": "bridge", "bridge": "cni0", "isDefaultGateway": true,
  "ipam": {"type": "host-local", "subnet": "${NODE%.1}.0/24"}}]}
EOF
cat >containerd.toml <<EOF
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "docker.io/library/$pause:latest"
# Where the tests themselves run in a container, these are not to be had.
restrict_oom_score_adj = true
disable_apparmor = true
containerd.snapshotter = "native"
cni = { bin_dir = "$plugins", conf_dir = "$PWD/networks" }
EOF
start containerd --config containerd.toml
await ctr version
ctr --namespace k8s.io images import --snapshotter native images.tar >&2

cat >kubelet.yaml <<EOF
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
cgroupRoot: /$CGROUP
clusterDNS: [$NODE]
clusterDomain: cluster.local
resolvConf: ""
failSwapOn: false
failCgroupV1: false
oomScoreAdj: 0
localStorageCapacityIsolation: false
evictionHard: {memory.available: 1Mi}
EOF
cat >Corefile <<EOF
cluster.local {
    bind $NODE
    kubernetes {
        kubeconfig $PWD/config test
    }
}
EOF
await kubectl get --raw /readyz
start kube-controller-manager --kubeconfig config --leader-elect=false --secure-port 0 \
    --service-account-private-key-file accounts.key --flex-volume-plugin-dir /var/lib/volume-plugins
start kube-scheduler --kubeconfig config --leader-elect=false --secure-port 0
start kubelet --kubeconfig config --config kubelet.yaml --node-ip $NODE --volume-plugin-dir /var/lib/volume-plugins
start kube-proxy --kubeconfig config --conntrack-max-per-core 0 --oom-score-adj 0
start coredns -conf Corefile
await kubectl wait --for condition=Ready node/node

echo ready
cat >/dev/null
