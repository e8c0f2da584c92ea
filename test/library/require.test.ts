import fs from 'node:fs'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { folderWith, ROOT } from '../support/folder.ts'

function node(source, flags = []) {
  const cwd = folderWith({ 'main.cjs': source, 'helper.mjs': "export { withFaults } from 'iofault'" })
  fs.mkdirSync(`${cwd}/node_modules`)
  fs.symlinkSync(ROOT, `${cwd}/node_modules/iofault`)
  return execa(process.execPath, [...flags, 'main.cjs'], { cwd, reject: false })
}

test('require and import give the very same exports, also through an ES module that is required', async () => {
  const source = `const assert = require('node:assert/strict')
    assert.equal(require('./helper.mjs').withFaults, require('iofault').withFaults)
    for (const entry of ['iofault', 'iofault/io', 'iofault/throttle', 'iofault/copy', 'iofault/node-test']) {
      const required = { ...require(entry) }
      import(entry).then((imported) => assert.deepEqual(required, { ...imported }))
    }`
  expect(await node(source)).toMatchObject({ exitCode: 0, stderr: '' })
})

test('a Node that cannot require ES modules is named as the cause', async () => {
  const { stderr } = await node("require('iofault')", ['--no-experimental-require-module'])
  expect(stderr).toContain('needs a Node that can require ES modules')
})

test('iofault/jest says that it needs Jest', async () => {
  expect((await node("require('iofault/jest')")).stderr).toContain('iofault/jest works only under Jest')
})
