name: interrupted reads are made again
files: { in.bin: { size: 200KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: read, nth: [1, 3], error: EINTR }]
expect: { outcome: success, files: { out.bin: { sameAs: in.bin } } }
---
name: every third write is interrupted
files: { in.bin: { size: 400KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: write, every: 3, error: EINTR }]
expect: { outcome: success, progress: { files: 1, bytes: 400KiB } }
---
name: an interrupted open is made again
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: open, path: copy.txt, times: 2, error: EINTR }]
expect: { outcome: success, files: { copy.txt: hello } }
---
name: an interrupted close has closed, and is not made again
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: close, error: EINTR }]
expect: { outcome: success, files: { copy.txt: hello } }
---
name: an interrupted sync is made again and loses nothing
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt, sync: true } }
faults: [{ op: sync, nth: 1, error: EINTR }]
expect: { outcome: success, files: { copy.txt: hello } }
---
name: half of all reads and writes are interrupted, by chance
files: { "src/f{1..5}.bin": { size: 150KiB } }
run: { copy: { from: src, to: dst } }
faults: [{ op: [read, write], probability: 0.5, error: EINTR }]
expect: { outcome: success, progress: { files: 5, bytes: 750KiB } }
