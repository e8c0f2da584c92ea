import { execa } from 'execa'
import { expect, test } from 'vitest'
import { folderWith, ROOT } from '../support/folder.ts'

/** Each row has a type, the file that declares it, and the file that lists its keys. */
const LISTS = [
  ['Rule', 'faults/rule.ts', 'faults/injector.ts'],
  ['Descriptor', 'faults/disk-model.ts', 'faults/disk-model.ts'],
  ['Verdict', 'judge/verdict.ts', 'judge/verdict.ts'],
  ['Story', 'judge/verdict.ts', 'judge/verdict.ts'],
  ['CheckSettings', 'judge/settings.ts', 'scenario/parse-scenario.ts'],
  ['Expectations', 'judge/settings.ts', 'judge/expectations.ts'],
  ['FileExpectation', 'judge/settings.ts', 'judge/expected-files.ts'],
  ['RunOptions', 'library/scenarios.ts', 'library/scenarios.ts'],
  ['WithFaultsOptions', 'library/with-faults.ts', 'library/with-faults.ts'],
  ['FaultFsOptions', 'library/create-fault-fs.ts', 'library/create-fault-fs.ts'],
]

test('the type checker points to each list that a new optional key must join', async () => {
  const additions = LISTS.map(
    ([type, file]) => `declare module '${ROOT}/src/${file}' { interface ${type} { newIn${type}?: 1 } }`,
  )
  const compilerOptions = { noEmit: true, rootDir: '/', typeRoots: [`${ROOT}/node_modules/@types`] }
  const folder = folderWith({
    'additions.mts': `${additions.join('\n')}\nexport {}`,
    'tsconfig.json': JSON.stringify({
      extends: `${ROOT}/tsconfig.json`,
      compilerOptions,
      include: ['.', `${ROOT}/src`],
    }),
  })
  const { stdout } = await execa('tsc', ['-p', folder, '--pretty', 'false'], {
    cwd: ROOT,
    preferLocal: true,
    reject: false,
  })
  const errors = stdout.split(/\n(?=\S)/)
  for (const [type, , list] of LISTS) {
    expect(errors).toContainEqual(expect.stringMatching(new RegExp(`^src/${list}.*'newIn${type}' is missing`, 's')))
  }
})
