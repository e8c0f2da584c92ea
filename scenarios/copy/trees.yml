name: a later fixture wins, and files win over both
fixture: [../../fixtures/site, ../../fixtures/site-overrides]
files: { css/print.txt: "no colour" }
run: { copy: { from: css, to: backup } }
expect:
  files:
    index.txt: "<h1>Back soon</h1>\n"
    backup/theme.txt: "body: plain\n"
    backup/print.txt: no colour
---
name: links are copied, not followed
files: { src/loop: { symlink: . }, src/dangling: { symlink: nowhere }, src/empty/: }
run: { copy: { from: src, to: dst } }
expect:
  progress: { files: 0 }
  files: { dst/loop: { symlink: . }, dst/dangling: { symlink: nowhere }, dst/empty/: }
---
name: a name need not be UTF-8
files: { "src/caf\udce9": Latin-1, "src/café": UTF-8 }
run: { copy: { from: src, to: dst } }
expect: { files: { "dst/caf\udce9": Latin-1, "dst/café": UTF-8 } }
---
name: an existing file is kept unless overwrite is set
files: { new.txt: new, current.txt: old }
run: { copy: { from: new.txt, to: current.txt } }
expect: { error: EEXIST, files: { current.txt: old } }
---
name: a tree is not copied into itself
files: { src/a.txt: hello }
run: { copy: { from: src, to: src/again } }
expect: { error: EINVAL, files: { src/again: { absent: true } } }
