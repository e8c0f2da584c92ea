name: cp reports a close that fails
files: { report.txt: figures }
run: { command: [cp, report.txt, copy.txt] }
faults: [{ op: close, path: copy.txt, error: EDQUOT }]
expect: { exitCode: 1, stderr: { contains: copy.txt } }
---
name: cp meets a write error, though it would rather copy in the kernel
files: { report.txt: figures }
run: { command: [cp, report.txt, copy.txt] }
faults: [{ op: write, error: EIO }]
expect: { exitCode: 1, files: { copy.txt: "" } }
---
name: dd keeps the blocks before the error
files: { disk.img: { size: 8KiB } }
run: { command: [dd, if=disk.img, of=copy.img, bs=512] }
faults: [{ op: read, path: disk.img, nth: 5, error: EIO }]
expect: { exitCode: 1, files: { copy.img: { prefixOf: disk.img, size: 2KiB } } }
---
name: dd with conv=fsync reports a failed sync
files: { disk.img: { size: 8KiB } }
run: { command: [dd, if=disk.img, of=copy.img, conv=fsync] }
faults: [{ op: fsync, error: EIO }]
expect: { exitCode: 1 }
---
name: dd with a count takes a short read for a whole block
files: { disk.img: { size: 8KiB } }
run: { command: [dd, if=disk.img, of=copy.img, bs=1024, count=4] }
faults: [{ op: read, path: disk.img, nth: 2, short: 24 }]
expect: { exitCode: 0, findings: data-loss, files: { copy.img: { size: 3096 } } }
---
name: an overwrite that is lost leaves the old bytes
files: { in: new, out: old }
run: { command: [dd, if=in, of=out, "conv=notrunc,fsync"] }
faults: [{ op: sync, error: EIO }]
checks: { atomic: out }
expect: { exitCode: 1, files: { out: old } }
---
name: sync reports a file system that cannot be written back
files: { in: text }
run: { command: [sync, --file-system, in] }
faults: [{ op: syncfs, error: EIO }]
expect: { exitCode: 1 }
