name: a failed sync is not tried again, whatever the retries
files: { note.txt: hello }
run: { copy: { from: note.txt, to: copy.txt, sync: true, retries: 5 } }
faults: [{ op: sync, nth: 1, error: ENOSPC }]
expect: { error: ENOSPC, files: { copy.txt: "\0\0\0\0\0" } }
---
name: an atomic copy keeps the old file when its sync fails
files: { new.txt: new, current.txt: old }
run: { copy: { from: new.txt, to: current.txt, overwrite: true, atomic: true } }
faults: [{ op: sync, nth: 1, error: EIO }]
checks: { atomic: current.txt }
expect: { error: EIO, files: { current.txt: old } }
---
name: a failed sync of the directory is reported, with the new file in place
files: { new.txt: new, etc/current.txt: old }
run: { copy: { from: new.txt, to: etc/current.txt, overwrite: true, atomic: true } }
faults: [{ op: sync, path: etc, error: EIO }]
checks: { atomic: etc/current.txt }
expect: { error: EIO, files: { etc/current.txt: new } }
---
name: an atomic copy removes its temporary file when the rename fails
files: { new.txt: new, current.txt: old }
run: { copy: { from: new.txt, to: current.txt, overwrite: true, atomic: true } }
faults: [{ op: rename, error: EXDEV }]
expect: { error: EXDEV, files: { current.txt: old, .current.txt.tmp: { absent: true } } }
---
name: overwriting in place is not atomic
files: { new.bin: { size: 100KiB }, current.bin: old }
run: { copy: { from: new.bin, to: current.bin, overwrite: true } }
faults: [{ op: write, nth: 2, error: EIO }]
checks: { atomic: current.bin }
expect: { error: EIO, findings: not-atomic }
