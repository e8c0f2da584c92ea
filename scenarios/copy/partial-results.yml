name: the disk fills up after 70,000 bytes of one file
files: { src/small.txt: hello, src/large.bin: { size: 300KiB } }
run: { copy: { from: src, to: dst } }
faults: [{ op: write, path: dst/large.bin, afterBytes: 70000, error: ENOSPC }]
expect:
  error: ENOSPC
  progress: { files: 1, bytes: 70005 }
  files: { dst/large.bin: { prefixOf: src/large.bin, size: 70000 } }
---
name: all that was read before a bad sector is written
files: { disk.img: { size: 512KiB } }
run: { copy: { from: disk.img, to: rescue.img } }
faults: [{ op: read, afterBytes: 200KiB, error: EIO }]
expect: { error: EIO, files: { rescue.img: { prefixOf: disk.img, size: 200KiB } } }
---
name: a retry goes on from the offset reached
files: { disk.img: { size: 512KiB } }
run: { copy: { from: disk.img, to: rescue.img, retries: 2 } }
faults: [{ op: read, nth: 3..4, error: EIO }]
expect: { outcome: success, progress: { bytes: 512KiB } }
---
name: retries run out
files: { disk.img: { size: 512KiB } }
run: { copy: { from: disk.img, to: rescue.img, retries: 2 } }
faults: [{ op: read, nth: 3..5, error: EIO }]
expect: { error: EIO, progress: { bytes: 128KiB } }
---
name: the free space is used to the last byte
files: { "src/f{1..4}.bin": { size: 100KiB } }
limits: { space: 250KiB }
run: { copy: { from: src, to: dst, maxOpenFiles: 2 } }
expect: { error: ENOSPC, progress: { files: 2, bytes: 250KiB } }
---
name: a directory that cannot be made costs only what is in it
files: { src/top.txt: top, src/sub/inner.txt: inner }
run: { copy: { from: src, to: dst } }
faults: [{ op: mkdir, path: dst/sub, error: EACCES }]
expect: { error: EACCES, progress: { files: 1 }, files: { dst/top.txt: top, dst/sub: { absent: true } } }
---
name: a directory that cannot be listed is a failure, not an empty copy
files: { src/top.txt: top, src/sub/inner.txt: inner }
run: { copy: { from: src, to: dst } }
faults: [{ op: readdir, path: src/sub, error: EIO }]
expect: { error: EIO, progress: { files: 1 } }
---
name: failEarly leaves the rest undone
files: { "src/f{1..20}.txt": hello }
run: { copy: { from: src, to: dst, maxOpenFiles: 2, failEarly: true } }
faults: [{ op: write, nth: 3, error: EIO }]
expect: { error: EIO, progress: { files: { max: 3 } } }
