import fs from 'node:fs'
import { CLI, inMs, mustRun, ROOT, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const workload = (type) => `import extra from 'fs-extra'
export default async function backUp({ dir }${type}) {
  await extra.copy(dir + '/src', dir + '/dst')
}
`
const FILES = {
  'package.json': '{ "type": "module" }',
  'tsconfig.json': '{ "compilerOptions": { "strict": true, "module": "nodenext", "target": "es2022" } }',
  'back-up.js': workload(''),
  'back-up-typed.ts': workload(': { dir: string }'),
  'fixture/src/a.txt': 'first\n'.repeat(2000),
  'fixture/src/sub/b.txt': 'second\n',
}

export default async function measure() {
  const cwd = scratchFolder()
  fs.mkdirSync(`${cwd}/fixture/src/sub`, { recursive: true })
  fs.symlinkSync(`${ROOT}/node_modules`, `${cwd}/node_modules`)
  for (const [file, text] of Object.entries(FILES)) fs.writeFileSync(`${cwd}/${file}`, text)
  const sweep = (file) => () =>
    mustRun([process.execPath, CLI, 'sweep', file, '--fixture', 'fixture', '--jobs', '1'], { cwd })
  const times = await medians({ JavaScript: sweep('back-up.js'), TypeScript: sweep('back-up-typed.ts') }, 3)
  return [
    {
      name: 'a sweep in TypeScript, time against JavaScript',
      value: times.TypeScript / times.JavaScript,
      unit: 'times',
      atMost: 2,
      detail: inMs(times),
    },
  ]
}
