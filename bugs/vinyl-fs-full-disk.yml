name: vinyl-fs reports a full disk
files:
  src/a.bin: { size: 2KiB }
run: { module: workloads.mjs, export: copyWithVinyl }
faults:
  - { op: write, afterBytes: 1000, error: ENOSPC }
