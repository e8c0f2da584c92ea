name: write-file-atomic closes a descriptor only once
files:
  config.json: "{}"
run: { module: workloads.mjs, export: writeAtomically }
faults:
  - { op: close, nth: 1, error: EIO }
