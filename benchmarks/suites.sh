#!/usr/bin/env bash
# `search` beside the peers on every suite. Needs the `peers` extra, and takes about an hour on two cores.
# Name some of the functions below to run only them.
set -eu
here=$(dirname "$0")

compare() {  # FOLDER SECONDS 'PEER...' ARGUMENT...
  local folder=reports/$1 seconds=$2 solvers=(search $3)
  shift 3
  python -m orbench run "$@" --time-limit "$seconds" --out "$folder" "${solvers[@]/#/--solver=}"
  python "$here/peers.py" "$folder" | tee "$folder/summary.txt"
}

covers() { compare covers 2 'cft ortools' --suite weighted --problem cover; }
rail() { compare rail 10 cft --suite rail --problem cover; }
crew() { compare crew 5 cft --suite crew; }
steiner() { compare steiner 5 ortools --suite steiner; }
unicost() { compare unicost 3 '' --suite weighted --suite scpe --problem cover --unicost; }
packings() { compare packings 5 chils --suite weighted --problem packing; }
delorme() { compare delorme 2 chils --suite delorme; }

# The proofs, and the problems beyond plain covers and packings.
cover_proofs() { compare cover-proofs 10 highs --suite weighted --problem cover; }
qoblib() { compare qoblib 5 cpsat --suite qoblib; }
spp() { compare spp 10 highs --suite spp; }
pace_exact() { compare pace-exact 10 "$here/rc2.py:solve" $(seq -f 'exact%03g' 4 4 100); }

demands() {
  compare demands 2 'highs cpsat' --suite weighted --problem cover --demand 2
  compare capacities 2 'highs cpsat' --suite scp4 --suite scpa --problem packing --demand 2
}

pace() {
  compare pace 30 '' pace0{01,02,03,04,06,09,11,21,24,28,30,34,37,40,45,49,58,67,73,76,84,86,95,99}
}

hard() {
  compare hard 20 '' --problem cover --unicost \
    scpcyc{09,10,11} scpd{2,4} scpnre{1,2} scpnrg{1,2} scpnrh1 stn{135,405,729,1215}
}

big() {
  python -m orbench generate random big.rail --sets 1000000 --elements 5000 --density 0.002 \
    --costs 'discrete(1,100)'
  python -m orbench run big.rail --problem cover --solver search --solver cft --time-limit 60 \
    --out reports/big
}

[ $# -gt 0 ] || set -- pace hard unicost covers rail packings crew steiner delorme big \
  cover_proofs qoblib spp pace_exact demands
for name in "$@"; do
  "$name"
done
