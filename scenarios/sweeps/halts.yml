name: after a power loss, each file of an atomic copy is old or new
files:
  src/a: { size: 10KiB }
  src/deep/er/b: { size: 5KiB }
  src/link: { symlink: a }
  dst/a: old
run:
  copy: { from: src, to: dst, atomic: true, overwrite: true }
checks: { atomic: [dst/a, dst/deep/er/b, dst/link] }
sweep: { halt: power-loss }
---
name: an atomic copy that has returned outlasts a power loss
files:
  src/a: { size: 10KiB }
  src/deep/er/b: { size: 5KiB }
  src/link: { symlink: a }
  dst/a: old
run:
  module: ../../fixtures/workloads/durable.mjs
  export: copying
  args: { from: src, to: dst, atomic: true, overwrite: true }
inspect: { module: ../../fixtures/workloads/durable.mjs, export: isCopied, args: { from: src, to: dst } }
checks: { durable: true }
sweep: { halt: power-loss }
---
name: the files of a copy with sync that has returned outlast a power loss
files:
  src/a: { size: 10KiB }
  src/deep/er/b: { size: 5KiB }
  dst/a: old
run:
  module: ../../fixtures/workloads/durable.mjs
  export: copying
  args: { from: src, to: dst, sync: true, overwrite: true }
inspect: { module: ../../fixtures/workloads/durable.mjs, export: isCopied, args: { from: src, to: dst } }
checks: { durable: true }
sweep: { halt: power-loss }
---
name: a plain copy over a file does not outlast a kill
files: { new: { size: 10KiB }, file: old }
run:
  copy: { from: new, to: file, overwrite: true }
sweep: { halt: kill }
expect: { findings: not-atomic }
---
name: what syncAll has returned for outlasts a power loss
run: { module: ../../fixtures/workloads/durable.mjs, export: logging, args: { sync: syncAll } }
inspect: { module: ../../fixtures/workloads/durable.mjs, export: readLog }
checks: { durable: true }
sweep: { halt: power-loss }
---
name: what syncData has returned for outlasts a power loss
run: { module: ../../fixtures/workloads/durable.mjs, export: logging, args: { sync: syncData } }
inspect: { module: ../../fixtures/workloads/durable.mjs, export: readLog }
checks: { durable: true }
sweep: { halt: power-loss }
---
name: what is only flushed does not outlast a power loss
run: { module: ../../fixtures/workloads/durable.mjs, export: logging, args: {} }
inspect: { module: ../../fixtures/workloads/durable.mjs, export: readLog }
checks: { durable: true }
sweep: { halt: power-loss }
expect: { findings: [corrupt, not-durable] }
