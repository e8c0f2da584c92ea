import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import AdmZip from 'adm-zip'
import { create } from 'tar'
import { shuffled } from '../../dist/faults/random.js'
import { fromInput } from '../../dist/library/input.js'
import { runOrSweep } from '../../dist/sweep/run-scenario.js'
import { WORKLOADS } from './package-workloads.mjs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'

const MODULE = path.join(import.meta.dirname, 'package-workloads.mjs')
const STRACE_RUNS = 8
const BARE_RUNS = 3
const SYSCALLS = {
  open: 'openat',
  read: 'read,pread64',
  write: 'write,pwrite64,writev',
  close: 'close',
  stat: 'statx',
  mkdir: 'mkdir',
  rename: 'rename',
  unlink: 'unlink',
  rmdir: 'rmdir',
}

function writeFixture(folder) {
  fs.mkdirSync(`${folder}/src/sub`, { recursive: true })
  fs.writeFileSync(`${folder}/src/a.txt`, Array.from({ length: 2000 }, (_, line) => `line ${line}\n`).join(''))
  fs.writeFileSync(`${folder}/src/sub/b.txt`, 'small\n')
  fs.writeFileSync(`${folder}/config.json`, '{"count":1,"theme":"dark"}')
  create({ file: `${folder}/in.tgz`, cwd: folder, gzip: true, sync: true }, ['src'])
  const zip = new AdmZip()
  zip.addLocalFolder(`${folder}/src`)
  zip.writeZip(`${folder}/in.zip`)
}

function timed([program, ...args], options) {
  const start = performance.now()
  const result = spawnSync(program, args, { encoding: 'utf8', maxBuffer: 1 << 28, ...options })
  return { ...result, ms: performance.now() - start }
}

function sweep(folder, scenario) {
  fs.writeFileSync(`${folder}/sweep.yml`, JSON.stringify(scenario))
  const command = [process.execPath, CLI, 'run', 'sweep.yml', '--jobs', '1', '--reporter', 'json']
  const { ms, stdout, stderr, status } = timed(command, { cwd: folder })
  const report = status <= 1 && JSON.parse(stdout).scenarios[0]
  if (!report?.sweep?.runs || report.reason) throw new Error(`the sweep of ${scenario.name} failed: ${stderr}${stdout}`)
  return { ms, report }
}

/** strace can neither shorten a read or write nor match a file name that varies. */
const faultsForStrace = ({ map }) =>
  map
    .filter((row) => SYSCALLS[row.op] && !row.path.includes('*'))
    .flatMap((row) => row.cells.filter(({ fault }) => /^E/.test(fault)).map(({ fault }) => ({ ...row, fault })))

/** Times one process in a new copy of the fixture. The copying is not timed. */
function inProcess(folder, name, prefix = []) {
  const dir = `${folder}/sandbox`
  fs.rmSync(dir, { recursive: true, force: true })
  fs.cpSync(`${folder}/fixture`, dir, { recursive: true })
  // strace counts calls separately for each thread.
  const env = { ...process.env, UV_THREADPOOL_SIZE: '1' }
  return timed([...prefix, process.execPath, `${folder}/main.mjs`, name], { cwd: dir, env, timeout: 10_000 })
}

/** Returns the run's milliseconds, or undefined if the fault did not fire or the process timed out. */
function underStrace(folder, name, { op, path: file, nth, fault }) {
  const [error, lasts] = fault.split(' ')
  const inject = `inject=${SYSCALLS[op]}:error=${error}:when=${nth}${lasts ? '+' : ''}`
  const aim = ['-e', `trace=${SYSCALLS[op]}`, '-e', inject, '-P', path.join(folder, 'sandbox', file)]
  const run = inProcess(folder, name, ['strace', '-f', '--seccomp-bpf', '-o', `${folder}/log`, ...aim])
  return !run.error && fs.readFileSync(`${folder}/log`, 'utf8').includes('(INJECTED)') ? run.ms : undefined
}

const sum = (values) => values.reduce((total, value) => total + value, 0)
const mean = (values) => sum(values) / values.length

async function measureOne(folder, name) {
  const scenario = { name, fixture: `${folder}/fixture`, run: { module: MODULE, args: { name } }, sweep: true }
  const { ms, report } = sweep(folder, scenario)
  // The JSON report does not list the faults, so they come from a second sweep, which is not timed.
  const possible = faultsForStrace(await runOrSweep(fromInput(scenario), {}))
  const faults = [...shuffled(possible.length, name)].slice(0, STRACE_RUNS).map((index) => possible[index])
  const straced = faults.flatMap((fault) => underStrace(folder, name, fault) ?? [])
  if (straced.length === 0) throw new Error(`strace made none of the faults of ${name}`)
  const bare = Array.from({ length: BARE_RUNS }, () => inProcess(folder, name))
  if (bare.some(({ status }) => status !== 0)) throw new Error(`${name} fails without faults: ${bare[0].stderr}`)
  const { runs } = report.sweep
  const findings = report.findings?.length ?? 0
  return { name, runs, findings, swept: ms / runs, strace: mean(straced), bare: mean(bare.map((run) => run.ms)) }
}

const timesOf = ({ swept, strace, bare }) => inMs({ swept, 'under strace': strace, 'a bare process': bare })

export default async function measure() {
  const folder = fs.realpathSync(scratchFolder())
  mustRun(['strace', '--version'])
  writeFixture(`${folder}/fixture`)
  fs.writeFileSync(
    `${folder}/main.mjs`,
    `import run from ${JSON.stringify(MODULE)}\nawait run({ dir: process.cwd(), args: { name: process.argv[2] } })`,
  )
  const all = []
  for (const name of Object.keys(WORKLOADS)) all.push(await measureOne(folder, name))
  const runs = sum(all.map((one) => one.runs))
  const overAll = (key) => sum(all.map((one) => one[key] * one.runs)) / runs
  const each = { swept: overAll('swept'), strace: overAll('strace'), bare: overAll('bare') }
  return [
    {
      name: `sweeps of ${all.length} real packages, speed for each run against strace`,
      value: each.strace / each.swept,
      unit: 'times',
      atLeast: 5,
      detail: `${runs} runs; each: ${timesOf(each)}`,
    },
    ...all.map((one) => ({
      name: `${one.name} alone`,
      value: one.strace / one.swept,
      unit: 'times',
      detail: `${one.runs} runs, ${one.findings} findings; each: ${timesOf(one)}`,
    })),
  ]
}
