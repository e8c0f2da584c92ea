name: a failed close loses the bytes, and the copy says so
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: close, path: copy.txt, error: EIO }]
expect:
  error: EIO
  progress: { files: 0, bytes: 5 }
  files: { copy.txt: "\0\0\0\0\0" }
---
name: after a sync, a failed close is still an error but loses nothing
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt, sync: true } }
faults: [{ op: close, path: copy.txt, error: EIO }]
expect: { error: EIO, files: { copy.txt: hello } }
---
name: a failed close of the source is an error too
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: close, path: note.txt, error: EIO }]
expect: { error: EIO, progress: { files: 0 }, files: { copy.txt: hello } }
---
name: a quota that shows only at close is reported
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: close, path: copy.txt, error: EDQUOT }]
expect: { error: EDQUOT }
---
name: the read error is reported, not the close error after it
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt } }
faults:
  - { op: read, error: EIO }
  - { op: close, error: ENOSPC }
expect: { error: EIO }
