name: write-file-atomic reports a full disk
files:
  config.json: "{}"
run: { module: workloads.mjs, export: writeAtomically }
faults:
  - { op: write, afterBytes: 1000, error: ENOSPC }
