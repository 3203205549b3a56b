# The default engine on the reference instances: with two workers, and with each strategy left out.
format: 1
memory: 4G
instances:
  - table: reference.tsv
  - {files: smc/hawaii-183-flows.smc, timeout: 30, expect: {value: 51840}}
  - {files: uai/*.uai, timeout: 20}

configurations:
  default: optimize --jobs 1
  two-jobs: optimize --jobs 2
  no-ceilings: optimize --jobs 1 --strategies cuts,elimination,branch,scenarios,climb,linear,hashing
  no-elimination: optimize --jobs 1 --strategies cuts,ceilings,branch,scenarios,climb,linear,hashing
  no-branch: optimize --jobs 1 --strategies cuts,ceilings,elimination,scenarios,climb,linear,hashing
  no-scenarios: optimize --jobs 1 --strategies cuts,ceilings,elimination,branch,climb,linear,hashing
  no-climb: optimize --jobs 1 --strategies cuts,ceilings,elimination,branch,scenarios,linear,hashing
  no-linear: optimize --jobs 1 --strategies cuts,ceilings,elimination,branch,scenarios,climb,hashing
  no-hashing: optimize --jobs 1 --strategies cuts,ceilings,elimination,branch,scenarios,climb,linear
