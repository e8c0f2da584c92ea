import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { clearAbandonedFolders } from '../../src/sandbox/abandoned-folders.ts'
import { iofault } from '../support/cli.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { canUnshare } from '../support/needs.ts'

const SCRATCH = "(await import(process.argv[1] + '/scratch.js')).createScratch()"
const nodeWith = (code) => [process.execPath, '--input-type=module', '-e', code, `${ROOT}/dist/sandbox`]

/** Returns the folder that a process leaves behind when it evaluates `making` and is then killed. */
function abandoned({ making = SCRATCH, under = [] } = {}) {
  const parent = folderWith()
  const [program, ...args] = [...under, ...nodeWith(`${making}; process.kill(process.pid, 'SIGKILL')`)]
  spawnSync(program, args, { env: { ...process.env, TMPDIR: parent } })
  const [name] = fs.readdirSync(parent)
  return { parent, folder: path.join(parent, name) }
}

function survives({ parent, folder }) {
  clearAbandonedFolders(parent, [])
  return fs.existsSync(`${folder}/sandbox`)
}

function started([program, ...args], options) {
  const child = spawn(program, args, options)
  onTestFinished(() => void child.kill('SIGKILL'))
  return child
}

describe.runIf(process.platform === 'linux')("a killed process's folder", () => {
  test('goes at the next run, and what its links lead to stays', async () => {
    const { parent, folder } = abandoned()
    const cwd = folderWith({ 's.yml': 'files: { a: text }\nrun: { copy: { from: a, to: b } }', 'mine/a': 'text' })
    fs.symlinkSync(`${cwd}/mine`, `${folder}/sandbox/link`)
    fs.chmodSync(`${folder}/sandbox`, 0o500)
    expect((await iofault(cwd, ['run', 's.yml'], { env: { TMPDIR: parent } })).exitCode).toBe(0)
    expect([fs.readdirSync(parent), fs.readdirSync(`${cwd}/mine`)]).toEqual([[], ['a']])
  })

  test('stays when it is the fixture of the next sweep', async () => {
    const { parent, folder } = abandoned()
    const cwd = folderWith({ 'w.mjs': 'export default () => {}' })
    fs.symlinkSync(`${folder}/sandbox`, `${cwd}/data`)
    await iofault(cwd, ['sweep', 'w.mjs', '--fixture', 'data'], { env: { TMPDIR: parent } })
    expect(fs.readdirSync(parent)).toEqual([path.basename(folder)])
  })

  test('goes when another process has its id', () => {
    const left = abandoned()
    const mark = `${left.folder}/~owner`
    const reused = fs.readlinkSync(mark).replace(/^\d+/, String(process.pid))
    fs.unlinkSync(mark)
    fs.symlinkSync(reused, mark)
    expect(survives(left)).toBe(false)
  })

  test('stays until its process has gone', async () => {
    const parent = folderWith()
    const waiting = nodeWith(`console.log(${SCRATCH}.folder); process.stdin.resume()`)
    const owner = started(waiting, { env: { ...process.env, TMPDIR: parent } })
    const folder = String(await once(owner.stdout, 'data')).trim()
    expect(survives({ parent, folder })).toBe(true)
    owner.kill('SIGKILL')
    await once(owner, 'exit')
    expect(survives({ parent, folder })).toBe(false)
  })

  test('stays under another name, as a copy, and behind a link', () => {
    const { parent, folder } = abandoned()
    const [withCopy, withLink] = [folderWith(), folderWith()]
    const name = path.basename(folder)
    spawnSync('cp', ['-a', folder, withCopy])
    expect(survives({ parent: withCopy, folder: `${withCopy}/${name}` })).toBe(true)
    fs.symlinkSync(folder, `${withLink}/${name}`)
    expect(survives({ parent: withLink, folder: `${withLink}/${name}` })).toBe(true)
    fs.renameSync(folder, `${folder}-kept`)
    expect(survives({ parent, folder: `${folder}-kept` })).toBe(true)
  })

  test('stays while a process works in it', async () => {
    const left = abandoned()
    await once(started(['sleep', '60'], { cwd: `${left.folder}/sandbox` }), 'spawn')
    expect(survives(left)).toBe(true)
  })

  test('stays where any user could swap it', () => {
    const left = abandoned()
    fs.chmodSync(left.parent, 0o777)
    expect(survives(left)).toBe(true)
    fs.chmodSync(left.parent, 0o1777)
    expect(survives(left)).toBe(false)
  })

  test.runIf(process.geteuid?.() === 0)("stays if it is another user's", () => {
    const left = abandoned()
    fs.chownSync(left.folder, 65534, 65534)
    expect(survives(left)).toBe(true)
  })

  test('stays if it backs up a fixture', () => {
    const making = `new (await import(process.argv[1] + '/fixture-backup.js')).FixtureBackup(['${folderWith({ a: '' })}'])`
    const left = abandoned({ making })
    expect(survives(left)).toBe(true)
    expect(fs.readdirSync(`${left.folder}/sandbox/0`)).toEqual(['a'])
  })

  test.runIf(canUnshare('-rpf', '--mount-proc'))('stays if its process was in another container', () => {
    const left = abandoned({ under: ['unshare', '-rpf', '--mount-proc', 'sh', '-c', '"$@"; true', 'sh'] })
    expect(fs.readdirSync(left.folder)).toContain('~owner')
    expect(survives(left)).toBe(true)
  })

  test.runIf(canUnshare('-rm'))('stays while something is mounted in it', () => {
    const { parent, folder } = abandoned()
    const mine = folderWith({ a: 'text' })
    const clear = `(await import(process.argv[1] + '/abandoned-folders.js')).clearAbandonedFolders('${parent}', [])`
    const script = `mount --bind ${mine} ${folder}/sandbox && "$@"`
    expect(spawnSync('unshare', ['-rm', 'sh', '-c', script, 'sh', ...nodeWith(clear)]).status).toBe(0)
    expect(fs.readdirSync(mine)).toEqual(['a'])
  })
})

test("a user's folder with a name like ours stays", () => {
  const parent = folderWith({ 'iofault-Ab12Cd/sandbox/a': 'text' })
  fs.chmodSync(`${parent}/iofault-Ab12Cd`, 0o700)
  expect(survives({ parent, folder: `${parent}/iofault-Ab12Cd` })).toBe(true)
})
