name: guards come back when no source can be opened
files: { "src/f{1..25}.txt": hello }
run: { copy: { from: src, to: dst, maxOpenFiles: 2 } }
faults: [{ op: open, path: src/*.txt, error: EACCES }]
expect: { error: EACCES, progress: { files: 0 } }
---
name: guards come back when every close fails
files: { "src/f{1..25}.txt": hello }
run: { copy: { from: src, to: dst, maxOpenFiles: 4 } }
faults: [{ op: close, path: dst/*.txt, error: EIO }]
expect: { error: EIO, progress: { files: 0, bytes: 125 } }
---
name: an in-flight cap of one survives failures of its call
files: { "src/d{1..6}/f.txt": hello }
run:
  copy: { from: src, to: dst, maxInFlight: { source: { stat: 1 }, destination: { mkdir: 1 } } }
faults: [{ op: mkdir, path: "dst/d{1..3}", error: ENOSPC }]
expect: { error: ENOSPC, progress: { files: 3 } }
---
name: guards come back when links cannot be made
files: { src/target.txt: hello, "src/link{1..5}": { symlink: target.txt } }
run: { copy: { from: src, to: dst, maxInFlight: { destination: { symlink: 1 } } } }
faults: [{ op: symlink, error: EPERM }]
expect: { error: EPERM, progress: { files: 1 } }
