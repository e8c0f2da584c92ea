# These scenarios show what Node code sees of a fault in the kernel. On strace and ptrace they use the real libuv.
name: an interrupted write is made again unseen
run: { module: ../../fixtures/workloads/save.mjs, export: ignoringTheCount }
faults: [{ op: write, nth: 1..3, error: EINTR }]
expect: { outcome: success }
---
name: a short write is finished unseen
run: { module: ../../fixtures/workloads/save.mjs, export: ignoringTheCount }
faults: [{ op: write, short: 100 }]
expect: { outcome: success }
---
name: an interrupted close counts as success
run: { module: ../../fixtures/workloads/save.mjs, export: inPlace }
faults: [{ op: close, error: EINTR }]
expect: { outcome: success }
---
name: an interrupted read is thrown
files: { log.txt: "one\ntwo\n" }
run: { module: ../../fixtures/workloads/read.mjs, export: countsLines }
faults: [{ op: read, nth: 1, error: EINTR }]
expect: { error: EINTR }
---
name: readFileSync goes on after short reads
files: { log.txt: "one\ntwo\n" }
run: { module: ../../fixtures/workloads/read.mjs, export: countsLines }
faults: [{ op: read, short: 3 }]
expect: { result: 2 }
---
name: a careful save keeps the old settings when the disk is full
files: { settings.json: "{}" }
run: { module: ../../fixtures/workloads/save.mjs, export: carefully }
faults: [{ op: write, path: settings.json.*.tmp, afterBytes: 500, error: ENOSPC }]
checks:
  atomic: settings.json
  verify: { module: ../../fixtures/workloads/settings-parse.mjs }
expect: { error: ENOSPC, files: { settings.json: "{}" } }
