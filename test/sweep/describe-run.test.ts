import { expect, test } from 'vitest'
import { reportOf } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

test.skipIf(await lacksBackend('ptrace')).each([
  [['--', 'sh', '-c', './tool.sh > out'], 'tool.sh'],
  [['--', 'cat', 'data/in'], 'data/in'],
  [['--fixture', 'data', '--', 'sh', '-c', 'cat in; exit 1'], undefined],
])('a command that fails without a fault is told of a file that it cannot see: %j', async (args, file) => {
  const cwd = folderWith({ 'tool.sh': 'true', 'data/in': 'text', in: 'text' })
  const [{ status, reason }] = (await reportOf(cwd, ['sweep', ...args])).scenarios
  expect([status, /; (\S+) is not in the sandbox/.exec(reason)?.[1]]).toEqual(['failed', file])
})
