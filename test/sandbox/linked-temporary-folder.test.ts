// On macOS the temporary folder is under /var, which is a link to /private/var.
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { reportOf } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'

function machineWith(files) {
  const folder = folderWith({ 'private/var/tmp/.keep': '', ...files })
  fs.symlinkSync('private/var', `${folder}/var`)
  return { folder, env: { TMPDIR: `${folder}/var/tmp` } }
}

test.each(['memfs', 'real'])(
  'on %s a call that reaches the sandbox through the link meets its fault',
  async (backend) => {
    const { folder, env } = machineWith({
      'w.mjs':
        "import fs from 'node:fs'\nexport default ({ dir }) => fs.writeFileSync(dir.replace('/private', '') + '/f', 'x')",
      's.yml': 'run: { module: ./w.mjs }\nfaults: { op: write, path: f, error: EIO }\nexpect: { error: EIO }',
    })
    const { scenarios } = await reportOf(folder, ['run', 's.yml', '--backend', backend], { env })
    expect(scenarios).toMatchObject([{ status: 'passed' }])
  },
)

test('a mount that holds the temporary folder is refused by either path', async () => {
  const { folder, env } = machineWith({
    'w.mjs': 'export default () => {}',
    's.yml': ['var', 'private/var']
      .map((name) => `run: { module: ./w.mjs }\nsandbox: { mounts: { ./${name}: here } }`)
      .join('\n---\n'),
  })
  const { scenarios } = await reportOf(folder, ['run', 's.yml'], { env })
  expect(scenarios.map(({ reason }) => /holds the sandbox itself/.test(reason))).toEqual([true, true])
})
