import fs from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { scenarioOf } from '../../src/baseline/entry.ts'
import { sourceName, withoutMachinePaths } from '../../src/os/machine-paths.ts'
import { folderWith } from '../support/folder.ts'

/** Changes to HOME/repo/packages/app until the test ends. HOME/link is a symlink to the same checkout. */
function inWorkspace() {
  const home = folderWith({ 'package.json': '{}', 'repo/packages/app/package.json': '{}' })
  fs.symlinkSync('repo', `${home}/link`)
  const before = process.cwd()
  process.chdir(`${home}/repo/packages/app`)
  vi.stubEnv('HOME', home).stubEnv('PWD', `${home}/link/packages/app`)
  onTestFinished(() => {
    process.chdir(before)
    vi.unstubAllEnvs()
  })
  return (text) => text.replaceAll('HOME', home)
}

test.each([
  ['HOME/repo/packages/app/src/save.js', 'src/save.js'],
  ['HOME/repo/packages/store/index.js', '../store/index.js'],
  ['HOME/repo/packages/app-two/index.js', '../app-two/index.js'],
  ['HOME/repo/node_modules/@a/b/index.js', 'node_modules/@a/b/index.js'],
  ['../../node_modules/a/node_modules/b/index.js', 'node_modules/b/index.js'],
  ['node_modules/.pnpm/b@1.0.0_c@2.0.0/node_modules/b/index.js', 'node_modules/b/index.js'],
  ['HOME/.yarn/berry/cache/b-npm-1.0.0-0123456789-10c0.zip/node_modules/b/index.js', 'node_modules/b/index.js'],
  ['/mnt/a cache/b-npm-1.0.0-0123456789.zip/node_modules/b/index.js', 'node_modules/b/index.js'],
  ['HOME/tools/save.c', '~/tools/save.c'],
  ['/opt/tool/save.c', 'save.c'],
])('the source file %s is %s', (file, name) => {
  expect(sourceName(inWorkspace()(file))).toBe(name)
})

test.each([
  ['node HOME/repo/bin/cli.js --root=HOME/repo/packages/app', 'node ../../bin/cli.js --root=.'],
  ['sh HOME/link/packages/store/save.sh', 'sh ../store/save.sh'],
  [`${process.execPath} ./node_modules/.pnpm/b@1.0.0/node_modules/b/cli.js`, 'node node_modules/b/cli.js'],
  ['closed twice, at .yarn/cache/b.zip/node_modules/b/a.js:1:2', 'closed twice, at node_modules/b/a.js:1:2'],
  ['it changed HOME/.config/a, outside', 'it changed ~/.config/a, outside'],
  ['/usr/bin/sed -i s/a/b/ out/node_modules/a /tmp/lock', '/usr/bin/sed -i s/a/b/ out/node_modules/a /tmp/lock'],
])('the text %s is %s', (text, portable) => {
  expect(withoutMachinePaths(inWorkspace()(text))).toBe(portable)
})

test.each([
  ['HOME/repo/bin/cli.js', '../../bin/cli.js'],
  ['/opt/tool/cli.js', '/opt/tool/cli.js'],
  ['/usr/lib/node_modules/tool/cli.js', 'node_modules/tool/cli.js'],
])('the script %s is known as %s, however deep the checkout lies', (typed, known) => {
  const file = inWorkspace()(typed)
  expect(scenarioOf({ name: `${file} in.txt`, file })).toEqual({ scenario: `${known} in.txt`, file: known })
})
