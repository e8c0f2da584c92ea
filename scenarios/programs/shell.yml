name: a pipeline hides the failure of its first stage
files: { names.txt: "b\na\n" }
run: { command: cat names.txt | sort > sorted.txt }
faults: [{ op: read, path: names.txt, error: EIO }]
expect: { exitCode: 0, findings: data-loss }
---
name: with pipefail it does not
files: { names.txt: "b\na\n" }
run: { command: [bash, -o, pipefail, -c, cat names.txt | sort > sorted.txt] }
faults: [{ op: read, path: names.txt, error: EIO }]
expect: { exitCode: 1 }
---
name: sed -i keeps the old file when its temporary one cannot be written
files: { config.txt: "mode=slow\n" }
run: { command: [sed, -i, s/slow/fast/, config.txt] }
faults: [{ op: write, path: sed*, error: ENOSPC }]
checks:
  atomic: config.txt
  verify: { command: grep -q mode= config.txt }
expect: { outcome: error }
