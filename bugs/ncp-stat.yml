name: ncp reports a destination that it cannot stat
files:
  src/a.bin: { size: 2KiB }
run: { module: workloads.mjs, export: copyWithNcp }
faults:
  - { op: stat, path: dst/a.bin, nth: 1, error: EIO }
