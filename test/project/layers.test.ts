import { execa } from 'execa'
import { expect, test } from 'vitest'
import { folderWith, ROOT } from '../support/folder.ts'

test.each([
  ['checks/a.ts', "import { b } from '../faults/b.ts'", ''],
  ['fs/a.ts', "import type { B } from '../faults/b.ts'", 'fs/ may not import ../faults/b.ts'],
  ['stack/io/a.ts', "export * from '../../faults/b.ts'", 'stack/ may not import ../../faults/b.ts'],
  ['engines/a.ts', "await import('../cli/b.ts')", 'engines/ may not import ../cli/b.ts'],
  ['report/a.ts', "import '../index.ts'", 'report/ may not import ../index.ts'],
  ['engines/a.ts', "import { b } from '../tracers/b.ts'", ''],
  ['stack/a.ts', "import { b } from '../os/b.ts'", 'stack/ may not import ../os/b.ts'],
  ['checks/a.ts', "import { b } from '../interposer/b.ts'", 'checks/ may not import ../interposer/b.ts'],
  ['scenario/a.ts', "import { b } from '../tracers/b.ts'", 'scenario/ may not import ../tracers/b.ts'],
  ['report/a.ts', "import { b } from '../engines/b.ts'", 'report/ may not import ../engines/b.ts'],
  ['tracers/a.ts', "import { b } from '../interposer/b.ts'", 'tracers/ may not import ../interposer/b.ts'],
  ['interposer/a.ts', "import { b } from '../tracers/b.ts'", 'interposer/ may not import ../tracers/b.ts'],
  ['utils/a.ts', '', 'utils/ is not a known layer'],
])('the layer check on %s with %j', async (file, source, complaint) => {
  const script = [`${ROOT}/scripts/check-layers.mjs`, folderWith({ [file]: source })]
  const { failed, stderr } = await execa(process.execPath, script, { reject: false })
  expect([failed, stderr]).toEqual([complaint !== '', expect.stringContaining(complaint)])
})
