// Compares `iofault test` on the suites of real packages with running the whole suite once for each fault.
import fs from 'node:fs'
import { REAL_SUITES, unpackSuite } from './real-suites.mjs'
import { CLI, inMs, mustRun, peakMemoryOf, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const optionsIn = (cwd) => ({
  cwd,
  env: { PATH: `${cwd}/node_modules/.bin:${process.env.PATH}`, HOME: scratchFolder() },
})

function sweep(folder, flags = []) {
  const report = `${scratchFolder()}/report.json`
  const accepting = ['--baseline', `${scratchFolder()}/known.yml`, '--update-baseline']
  const command = [process.execPath, CLI, 'test', '--jobs', '1', '--reporter', `json=${report}`, ...accepting, ...flags]
  const start = performance.now()
  const peak = peakMemoryOf(command, optionsIn(folder))
  const ms = performance.now() - start
  const { runs, unfired } = JSON.parse(fs.readFileSync(report, 'utf8')).scenarios[0].sweep
  return { ms, peak, faults: runs - unfired }
}

async function speedOf(name, atLeast) {
  const folder = unpackSuite(name, scratchFolder())
  const runSuite = () => mustRun(['sh', '-c', REAL_SUITES[name].script], optionsIn(folder))
  const { suite } = await medians({ suite: runSuite }, 3)
  const { ms, faults } = sweep(folder)
  return {
    name: `iofault test on ${name}`,
    value: (faults * suite) / ms,
    unit: 'times as fast as the suite once for each fault',
    atLeast,
    detail: `${faults} faults; ${inMs({ suite, 'iofault test': ms })}`,
  }
}

/** Mocha's process is reused between runs, so its memory could grow. */
function memoryOf(name) {
  const folder = unpackSuite(name, scratchFolder())
  const [few, many] = [['--errors', 'ENOSPC'], ['--all']].map((flags) => sweep(folder, flags))
  return {
    name: `peak memory on ${name}, ${many.faults} faults against ${few.faults}`,
    value: many.peak / few.peak,
    unit: 'times as much',
    atMost: 1.25,
    detail: `${many.peak.toFixed(0)} MiB against ${few.peak.toFixed(0)} MiB`,
  }
}

export default async () => [
  await speedOf('sonic-boom', 10),
  await speedOf('replace-in-file'),
  memoryOf('replace-in-file'),
]
