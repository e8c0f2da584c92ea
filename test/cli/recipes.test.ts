import fs from 'node:fs'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { CLI } from '../support/cli.ts'
import { losing, passing } from '../support/examples.ts'
import { folderWith, ROOT } from '../support/folder.ts'

const recipes = [
  ...fs.readFileSync(`${ROOT}/docs/ci.md`, 'utf8').matchAll(/^```(yaml|groovy) file=(\S+)\n(.*?)^```$/gms),
]

test.each(recipes.map(([, language, file, text]) => ({ language, file, text })))(
  'the recipe $file fails on a bug, and writes the reports that it publishes',
  async ({ language, text }) => {
    if (language === 'yaml') expect(parse(text)).toBeTypeOf('object')
    const cwd = folderWith({
      'scenarios/a.yml': passing('a'),
      'scenarios/b.yml': losing('b'),
      'known.yml': 'version: 1\naccepted: []',
    })
    const run = (line, shard) => {
      const command = line.replace('npx iofault', '"$NODE" "$CLI"').replace(/\$\{\{ matrix.shard \}\}/g, shard)
      const env = {
        NODE: process.execPath,
        CLI,
        CI_NODE_INDEX: shard,
        CI_NODE_TOTAL: '4',
        GITHUB_STEP_SUMMARY: undefined,
      }
      return execa('sh', ['-c', command], { cwd, env, reject: false })
    }
    const lines = text.match(/npx iofault [^'\n]*/g)
    for (const line of lines.slice(0, -1)) await Promise.all([...'1234'].map((shard) => run(line, shard)))
    const { exitCode, stdout } = await run(lines.at(-1), '')
    expect([exitCode, stdout]).toEqual([1, expect.stringContaining('2 scenarios: 1 passed, 1 failed')])
    const written = fs.readdirSync(cwd).filter((name) => name.startsWith('iofault.'))
    expect(written).toEqual([...new Set(text.match(/iofault\.\w+/g))].sort())
  },
)
