# Needs no outside data: `make bench` writes these instances with benchmarks/generate.py.
format: 1
timeout: 10
memory: 2G
instances:
  - coverage-*.smc
  - random-*.smc
  - {files: grid-*.txt, arguments: "--residents 0,1 --max-shelters 3"}
  - network-*.yaml

configurations:
  default: {run: optimize --jobs 1, only: "*.smc"}
  xor: {run: optimize --engine xor --repetitions 3, only: "*.smc"}
  shelter: {run: shelter --jobs 1, only: "grid-*"}
  supply: {run: supply --jobs 1, only: "*.yaml"}
