name: a bad source descriptor stops the copy where it was
files: { in.bin: { size: 256KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: read, path: in.bin, nth: 3, error: EBADF }]
expect:
  error: EBADF
  progress: { files: 0, bytes: 128KiB }
  files: { out.bin: { prefixOf: in.bin, size: 128KiB } }
---
name: a bad destination descriptor leaves an empty file
files: { note.txt: remember the milk }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: write, error: EBADF }]
expect: { error: EBADF, progress: { files: 0, bytes: 0 }, files: { copy.txt: "" } }
---
name: EBADF from close is an error, but loses nothing
files: { note.txt: remember the milk }
run: { copy: { from: note.txt, to: copy.txt } }
faults: [{ op: close, path: copy.txt, error: EBADF }]
expect: { error: EBADF, progress: { files: 0 }, files: { copy.txt: remember the milk } }
---
name: EBADF from sync is reported
files: { note.txt: remember the milk }
run: { copy: { from: note.txt, to: copy.txt, sync: true } }
faults: [{ op: sync, error: EBADF }]
expect: { error: EBADF, progress: { files: 0, bytes: 17 } }
---
name: EBADF while keeping the mode fails the file
files: { run.sh: { text: "exit 0", mode: 755 } }
run: { copy: { from: run.sh, to: copy.sh, preserve: true } }
faults: [{ op: fchmod, error: EBADF }]
expect: { error: EBADF, progress: { files: 0 } }
