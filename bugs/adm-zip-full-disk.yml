name: adm-zip reports a full disk
files:
  src/a.bin: { size: 2KiB }
run: { module: workloads.mjs, export: writeZip }
faults:
  - { op: write, afterBytes: 1000, error: ENOSPC }
