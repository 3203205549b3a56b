# A short regression suite over the examples in this folder.
format: 1
timeout: 20
memory: 2G
seeds: [1]

instances:
  - {files: gates.smc, expect: {value: 6}}
  - {files: backup-links.smc, expect: {value: 0.92245}}
  - {files: leak.cnf, expect: {value: 4}}
  - {files: umbrella.sdimacs, expect: {value: 0.82}}
  - {files: orchard.uai, expect: {value: 0.1125}}

configurations:
  default: optimize --jobs 1
  cuts-only: optimize --jobs 1 --strategies cuts
