import { expect, test } from 'vitest'
import { iofault } from '../support/cli.ts'
import { ROOT } from '../support/folder.ts'

const helpOf = async (...command) => (await iofault(ROOT, [...command, '--help'])).stdout

test.each(['test', 'sweep', 'run', 'report'])(
  'the help of %s groups its options, and its examples use them',
  async (name) => {
    const help = await helpOf(name)
    const [options, examples] = help.split('\nExamples:\n')
    expect(/^Options:\n((?: {2}.*\n?)+)/m.exec(options)[1].match(/--[\w-]+/g)).toEqual(['--help'])
    expect(examples).toContain(`$ npx iofault ${name}`)
    for (const option of examples.match(/(?<= )--[\w-]+/g)) expect(options).toContain(`  ${option} `)
  },
)

test('the first help names a manual that exists', async () => {
  expect(await helpOf()).toContain(`The manual starts at ${ROOT}/README.md`)
})
