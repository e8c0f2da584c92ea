name: reads that give half are enough
files: { in.bin: { size: 100KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: read, short: 50% }]
expect: { outcome: success, files: { out.bin: { sameAs: in.bin } } }
---
name: writes that take one byte are enough
files: { note.txt: one byte at a time }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: write, short: 1 }]
expect: { outcome: success, progress: { bytes: 18 }, files: { copy.txt: one byte at a time } }
---
name: short and interrupted writes take turns
files: { in.bin: { size: 10KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults:
  - { op: write, every: 2, error: EINTR }
  - { op: write, short: 1KiB }
expect: { outcome: success, files: { out.bin: { sameAs: in.bin } } }
---
name: a write that takes nothing ends the file
files: { in.bin: { size: 100KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: write, nth: 2+, short: 0 }]
expect: { error: ERR_WRITE_ZERO, progress: { files: 0, bytes: 64KiB } }
---
name: a source that shrinks under the copy is noticed
files: { in.bin: { size: 100KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: read, afterBytes: 90KiB, short: 0 }]
expect: { error: ERR_UNEXPECTED_EOF, files: { out.bin: { prefixOf: in.bin, size: 90KiB } } }
