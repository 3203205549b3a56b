# xorsmc beside d4max and SharpSSAT, which must be on the PATH. See docs/benchmarks.md.
format: 1
memory: 4G
instances:
  - table: reference.tsv

configurations:
  xorsmc: optimize --jobs 1
  d4max:
    command: [d4max, -i, "{file}.d4", -m, "max#sat", --float, "1"]
    patterns:
      optimum: '^o '
      value: '^[iok] (?:\d+ [\d.]+ )?([\d.]+)$'
  SharpSSAT: &sharpssat
    command:
      - sh
      - -c
      - &scaled >-
        SharpSSAT -s $1 "$0" | awk -v total="$(sed -n '1s/c //p' "$0")"
        '/satisfying probability/ {printf "o %.17g\n", $NF * total}'
      - "{file}.ssat"
    patterns:
      optimum: '^o '
      value: '^o (\S+)'
  SharpSSAT -p:
    <<: *sharpssat
    command: [sh, -c, *scaled, "{file}.ssat", -p]
