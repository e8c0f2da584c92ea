import { execa } from 'execa'
import { expect, test } from 'vitest'
import { folderWith, ROOT } from '../support/folder.ts'

test.each([
  ['judge/a.ts', "import { b } from '../faults/b.ts'", ''],
  ['fs/a.ts', "import type { B } from '../faults/b.ts'", 'fs/ may not import ../faults/b.ts'],
  ['copy-stack/io/a.ts', "export * from '../../faults/b.ts'", 'copy-stack/ may not import ../../faults/b.ts'],
  ['backends/a.ts', "await import('../cli/b.ts')", 'backends/ may not import ../cli/b.ts'],
  ['report/a.ts', "import '../index.ts'", 'report/ may not import ../index.ts'],
  ['backends/a.ts', "import { b } from './ptrace/b.ts'", ''],
  ['copy-stack/a.ts', "import { b } from '../os/b.ts'", 'copy-stack/ may not import ../os/b.ts'],
  ['judge/a.ts', "import { b } from '../backends/node/b.ts'", 'judge/ may not import ../backends/node/b.ts'],
  ['scenario/a.ts', "import { b } from '../backends/linux/b.ts'", 'scenario/ may not import ../backends/linux/b.ts'],
  ['report/a.ts', "import { b } from '../backends/b.ts'", 'report/ may not import ../backends/b.ts'],
  ['backends/linux/a.ts', "import { b } from '../node/b.ts'", 'backends/linux/ may not import ../node/b.ts'],
  ['backends/node/a.ts', "import { b } from '../linux/b.ts'", 'backends/node/ may not import ../linux/b.ts'],
  ['utils/a.ts', '', 'utils/ is not a known layer'],
])('the layer check on %s with %j', async (file, source, complaint) => {
  const script = [`${ROOT}/scripts/check-layers.mjs`, folderWith({ [file]: source })]
  const { failed, stderr } = await execa(process.execPath, script, { reject: false })
  expect([failed, stderr]).toEqual([complaint !== '', expect.stringContaining(complaint)])
})
