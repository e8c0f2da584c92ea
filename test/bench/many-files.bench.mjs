import fs from 'node:fs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const WORKLOADS = {
  files: (count) => `for (let file = 0; file < ${count}; file++) fs.writeFileSync(file + '.txt', 'file ' + file)`,
  writes: (count) => `const fd = fs.openSync('log', 'w')
    try { for (let line = 0; line < ${count}; line++) fs.writeFileSync(fd, 'line\\n') } finally { fs.closeSync(fd) }`,
}

export default async function measure() {
  const cwd = scratchFolder()
  function sweepOf(count, what) {
    const file = `${count}-${what}.mjs`
    fs.writeFileSync(`${cwd}/${file}`, `import fs from 'node:fs'\nexport default () => { ${WORKLOADS[what](count)} }`)
    return [`${count} ${what}`, () => mustRun([process.execPath, CLI, 'sweep', file, '--jobs', '1'], { cwd })]
  }
  async function growthOf(what, count) {
    const times = await medians(Object.fromEntries([sweepOf(count, what), sweepOf(count * 10, what)]), 1)
    const [few, many] = Object.values(times)
    return { name: `ten times the ${what}, time`, value: many / few, unit: 'times', atMost: 12, detail: inMs(times) }
  }
  const [time] = Object.values(await medians(Object.fromEntries([sweepOf(1667, 'files')]), 1))
  return [
    { name: 'sweep of 1,667 files written in 5,001 calls', value: time / 1000, unit: 's', atMost: 20 },
    await growthOf('files', 167),
    await growthOf('files', 1667),
    await growthOf('writes', 1000),
    await growthOf('writes', 10_000),
  ]
}
