import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { sweep } from '../../../src/index.ts'
import { folderWith } from '../../support/folder.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'

const FILES = { 'in.txt': Array.from({ length: 40_000 }, (_, at) => `${(at * 7919) % 100_003}\n`).join(''), old: 'old' }
const CALLS = ['write', 'pwrite64', 'ftruncate', 'rename', 'link', 'unlink', 'unlinkat', 'mkdir', 'fsync', 'fdatasync']

/** SQLite puts a random number in its journal, and gzip a time in its header. */
const isStamped = (name) => /-journal$|\.gz$/.test(name)

function describeTree(folder) {
  const lines = fs.readdirSync(folder, { recursive: true }).map((name) => {
    if (fs.statSync(`${folder}/${name}`).isDirectory()) return `${name}/`
    const bytes = fs.readFileSync(`${folder}/${name}`)
    return `${name} ${bytes.length} ${isStamped(name) ? '' : createHash('sha1').update(bytes).digest('hex')}`
  })
  return lines.sort().join('\n')
}

async function predictedFor(command) {
  const trees = new Set()
  const inspect = ({ dir }) => trees.add(describeTree(dir)) && 'whole'
  expect(await sweep({ files: FILES, run: { command }, inspect, sweep: { halt: 'kill' } })).toMatchObject({
    status: 'passed',
  })
  return trees
}

/** Sends SIGKILL at each use of each system call in turn, and yields the tree that each kill leaves. */
async function* killedFor(command) {
  for (const call of CALLS)
    for (let nth = 1; ; nth++) {
      const cwd = folderWith(FILES)
      const inject = ['-e', `trace=${call}`, '-e', `inject=${call}:signal=KILL:when=${nth}`]
      const { signal } = await execa('strace', ['-o', '/dev/null', ...inject, ...command], { cwd, reject: false })
      if (signal !== 'SIGKILL') break
      yield describeTree(cwd)
    }
}

const IN_NODE = `
  fs.mkdirSync('d'); fs.writeFileSync('d/new', 'one'); fs.linkSync('d/new', 'twin'); fs.appendFileSync('twin', 'two')
  const fd = fs.openSync('old', 'r+'); fs.renameSync('d/new', 'old'); fs.writeSync(fd, 'to a file with no name')
  fs.renameSync('d', 'e'); fs.truncateSync('old', 2); fs.unlinkSync('in.txt')`

test.skipIf((await lacksBackend('ptrace')) || lacksProgram('strace') || lacksProgram('sqlite3')).each([
  ['gzip', ['gzip', 'in.txt']],
  ['split', ['split', '-b', '60000', 'in.txt']],
  ['sqlite3', ['sqlite3', 'db', 'create table t(a); insert into t values (1); vacuum']],
  ['node', [process.execPath, '-e', IN_NODE]],
])('every tree that a real SIGKILL of %s leaves was predicted', async (_, command) => {
  const predicted = await predictedFor(command)
  const left = new Set()
  for await (const tree of killedFor(command)) left.add(tree)
  expect(left.size).toBeGreaterThan(1)
  expect([...left].filter((tree) => !predicted.has(tree))).toEqual([])
})
