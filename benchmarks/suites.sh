#!/usr/bin/env bash
# `search` beside the peers on every suite. Needs the `peers` extra, and takes about two hours on two cores.
# Name some of the functions below to run only them.
set -eu
here=$(dirname "$0")

compare() {  # FOLDER SECONDS SEEDS 'PEER...' ARGUMENT...: the peers get seed 0
  local folder=reports/$1 seconds=$2 seeds=$3 peers=$4 peer
  shift 4
  python -m orbench run "$@" --time-limit "$seconds" --out "$folder" --solver search --seeds "$seeds"
  for peer in $peers; do
    python -m orbench run "$@" --out "$folder" --solver "${peer%:*}" --time-limit "${peer#*:}"
  done
  python "$here/peers.py" "$folder" | tee "$folder/summary.txt"
}

covers() { compare covers 2 1 'cft:2 ortools:2' --suite weighted --problem cover; }
rail() { compare rail 10 1 cft:10 --suite rail --problem cover; }
unicost() { compare unicost 10 1 '' --suite weighted --suite scpe --problem cover --unicost; }
packings() { compare packings 2 1 chils:2 --suite weighted --problem packing; }
crew() { compare crew 2 1 cft:2 --suite crew; }
steiner() { compare steiner 2 1 ortools:2 --suite steiner; }
delorme() { compare delorme 2 1 chils:2 --suite delorme; }

# The proofs, and the problems beyond plain covers and packings.
cover_proofs() { compare cover-proofs 10 1 highs:10 --suite weighted --problem cover; }
quick_proofs() { compare quick-proofs 1 1 'highs:1 cbc:1' --suite scp4 --problem packing; }
packing_proofs() { compare packing-proofs 10 1 highs:10 --suite weighted --problem packing; }
qoblib() { compare qoblib 10 1 cpsat:10 --suite qoblib; }
spp() { compare spp 10 1 highs:10 --suite spp; }

pace_exact() {
  local folder=reports/pace-exact
  python -m orbench run $(seq -f 'exact%03g' 4 4 100) --time-limit 10 --out "$folder" \
    --solver search --solver "$here/rc2.py:solve"
  python "$here/peers.py" "$folder"
}

demands() {
  for d in 2 5; do
    compare "demand$d" 5 1 'highs:5 cpsat:5' --suite weighted --problem cover --demand "$d"
  done
  for d in 2 3; do
    compare "capacity$d" 5 1 'highs:5 cpsat:5' --suite scp4 --suite scpa --problem packing --demand "$d"
  done
}

pace() {
  compare pace 30 2 '' pace0{01,02,03,04,06,09,11,21,24,28,30,34,37,40,45,49,58,67,73,76,84,86,95,99}
}

hard() {
  compare hard 20 2 '' --problem cover --unicost \
    scpcyc{09,10,11} scpd{2,4} scpnre{1,2} scpnrg{1,2} scpnrh1 stn{135,405,729,1215}
}

big() {
  python -m orbench generate random big.rail --sets 1000000 --elements 5000 --density 0.002 \
    --costs 'discrete(1,100)'
  python -m orbench run big.rail --problem cover --solver search --solver cft --time-limit 60 \
    --out reports/big
}

[ $# -gt 0 ] || set -- pace hard unicost covers rail packings crew steiner delorme big \
  cover_proofs quick_proofs packing_proofs qoblib spp pace_exact demands
for name in "$@"; do
  "$name"
done
