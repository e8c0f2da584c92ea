name: a careful save survives every fault
files: { settings.json: "{}" }
run: { module: ../../fixtures/workloads/save.mjs, export: carefully }
checks: { atomic: settings.json }
sweep: true
---
name: a sweep of closes finds the dropped error
run: { module: ../../fixtures/workloads/save.mjs, export: droppingTheCloseError }
sweep: { ops: close }
expect: { findings: data-loss }
