# Each of these workloads has one planted bug, and each scenario shows the check that finds it.
name: an ignored short count loses data when the disk fills
run: { module: ../../fixtures/workloads/save.mjs, export: ignoringTheCount }
limits: { space: 1000 }
expect: { outcome: success, findings: data-loss, files: { settings.json: { size: 1000 } } }
---
name: a dropped close error loses data
run: { module: ../../fixtures/workloads/save.mjs, export: droppingTheCloseError }
faults: [{ op: close, error: EIO }]
expect: { outcome: success, findings: data-loss }
---
name: a second sync succeeds, and the data is still gone
run: { module: ../../fixtures/workloads/save.mjs, export: syncingAgain }
faults: [{ op: sync, nth: 1, error: EIO }]
expect: { outcome: success, findings: data-loss }
---
name: a failed archive deletes the only copy
files: { log.txt: "one\ntwo\n" }
run: { module: ../../fixtures/workloads/read.mjs, export: archivesWhateverHappens }
faults: [{ op: write, error: ENOSPC }]
expect: { error: ENOSPC, findings: data-loss }
---
name: one read is not always the whole file
files: { log.txt: "one\ntwo\n" }
run: { module: ../../fixtures/workloads/read.mjs, export: countsAfterOneRead }
faults: [{ op: read, short: 50% }]
expect: { result: 1, findings: wrong-result }
---
name: writing in place is not atomic, and leaves settings that do not parse
files: { settings.json: "{}" }
run: { module: ../../fixtures/workloads/save.mjs, export: inPlace }
faults: [{ op: write, error: ENOSPC }]
checks:
  atomic: settings.json
  verify: { module: ../../fixtures/workloads/settings-parse.mjs }
expect: { error: ENOSPC, findings: [not-atomic, verify-failed] }
---
name: an error skips the close
run: { module: ../../fixtures/workloads/save.mjs, export: withoutFinally }
faults: [{ op: write, error: EIO }]
expect: { findings: fd-leak }
---
name: an error skips the release of a guard
run: { module: ../../fixtures/workloads/throttled.mjs }
faults: [{ op: write, error: EIO }]
expect: { findings: permit-leak }
---
name: a failed close is made again
run: { module: ../../fixtures/workloads/save.mjs, export: closingAgain }
faults: [{ op: close, error: EIO }]
expect: { findings: double-close }
---
name: a descriptor is used after its close failed
run: { module: ../../fixtures/workloads/save.mjs, export: lookingAfterClose }
faults: [{ op: close, error: EIO }]
expect: { findings: use-after-close }
---
name: the temporary file stays when the rename fails
run: { module: ../../fixtures/workloads/save.mjs, export: withoutCleanUp }
faults: [{ op: rename, error: EXDEV }]
expect: { findings: leftover-file }
---
name: an error leaves a promise pending for ever
run: { module: ../../fixtures/workloads/save.mjs, export: forgettingToReject }
faults: [{ op: open, error: EMFILE }]
expect: { outcome: hang }
---
name: a stream's error has no listener
run: { module: ../../fixtures/workloads/save.mjs, export: withoutErrorListener }
faults: [{ op: write, error: ENOSPC }]
expect: { outcome: crash, error: ENOSPC }
