import fs from 'node:fs'
import { CLI, inMs, mustRun, peakMemoryOf, ROOT, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const INSPECT = 'sqlite3 db "pragma integrity_check; select count(*), sum(a) from t"'
const LARGE = `import fs from 'node:fs'
export default () => {
  const fd = fs.openSync('db.tmp', 'w')
  for (let count = 0; count < 1024; count++) fs.writeSync(fd, Buffer.alloc(1 << 20, count))
  fs.fsyncSync(fd)
  fs.closeSync(fd)
  fs.renameSync('db.tmp', 'db')
}
`

export default async function measure() {
  const cwd = scratchFolder()
  const command = (...args) => [process.execPath, CLI, 'sweep', '--halt', 'power-loss', '--reporter', 'json', ...args]
  const treesOf = (...args) => JSON.parse(mustRun(command(...args), { cwd })).scenarios[0].sweep.runs
  fs.mkdirSync(`${cwd}/data`)
  mustRun(['sqlite3', 'data/db', 'create table t(a)'], { cwd })
  fs.writeFileSync(`${cwd}/data/out.txt`, 'old')
  fs.writeFileSync(`${cwd}/large.mjs`, LARGE)
  const script = Array.from({ length: 100 }, (_, at) => [
    `insert into t values (${at});`,
    '.shell touch "$IOFAULT_CHECKPOINT"',
  ]).flat()

  const { atomic } = await medians(
    { atomic: () => treesOf('--fixture', 'data', `${ROOT}/fixtures/workloads/write-file-atomic.mjs`) },
    5,
  )
  let trees = 0
  const sqlite = await medians(
    {
      sweep() {
        trees = treesOf('--jobs', '1', '--fixture', 'data', '--inspect', INSPECT, '--', 'sqlite3', 'db', ...script)
      },
      inspections() {
        for (let tree = 0; tree < trees; tree++) mustRun(['sh', '-c', INSPECT], { cwd: `${cwd}/data` })
      },
    },
    3,
  )
  const large = command('--backend', 'real', '--timeout', '2m', '--fixture', 'data', 'large.mjs')
  return [
    { name: 'power-loss sweep of write-file-atomic', value: atomic / 1000, unit: 's', atMost: 2 },
    {
      name: '100 SQLite transactions, time against the bare inspections',
      value: sqlite.sweep / sqlite.inspections,
      unit: 'times',
      atMost: 3,
      detail: `${trees} trees; ${inMs(sqlite)}`,
    },
    {
      name: 'power-loss sweep of 1 GiB on real, peak resident',
      value: peakMemoryOf(large, { cwd }),
      unit: 'MiB',
      atMost: 300,
    },
  ]
}
