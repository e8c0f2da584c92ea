name: tar reports an archive that it could not write
files: { "docs/page{1..3}.txt": { size: 20KiB } }
run: { command: [tar, -cf, docs.tar, docs] }
faults: [{ op: write, path: docs.tar, nth: 2+, error: ENOSPC }]
expect: { exitCode: 2 }
---
name: tar reports a file that it could not read
files: { "docs/page{1..3}.txt": { size: 20KiB } }
run: { command: [tar, -cf, docs.tar, docs] }
faults: [{ op: read, path: docs/page2.txt, error: EIO }]
expect: { exitCode: 2, stderr: { contains: page2.txt } }
