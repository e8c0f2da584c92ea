name: the copy stays within its descriptors
files: { "src/f{1..30}.bin": { size: 70KiB } }
limits: { openFiles: 6 }
run: { copy: { from: src, to: dst, maxOpenFiles: 6 } }
expect: { progress: { files: 30 }, peakOpenFiles: { max: 6 } }
---
name: without that care it meets the descriptor limit
files: { "src/f{1..30}.bin": { size: 70KiB } }
limits: { openFiles: 3 }
run: { copy: { from: src, to: dst } }
expect: { error: EMFILE }
---
name: 31 entries at 100 a second wait for three refills
files: { "src/f{1..30}.txt": hello }
run: { copy: { from: src, to: dst, opsPerSecond: 100 } }
expect: { progress: { files: 30 }, elapsed: { min: 295ms } }
---
name: a file larger than the bucket is paid off over several refills
files: { in.bin: { size: 160KiB } }
run: { copy: { from: in.bin, to: out.bin, chunkSize: 4KiB, iops: 100 } }
expect: { progress: { bytes: 160KiB }, elapsed: { min: 295ms } }
---
name: a slow disk slows the copy and breaks nothing
files: { in.bin: { size: 128KiB } }
run: { copy: { from: in.bin, to: out.bin } }
faults: [{ op: write, delay: 100ms }]
expect: { outcome: success, elapsed: { min: 200ms } }
