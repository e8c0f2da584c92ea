import fs from 'node:fs'
import { expect, test } from 'vitest'
import { withFaults } from '../../../../src/index.ts'
import { folderWith } from '../../../support/folder.ts'
import { CASES } from './conformance-cases.ts'

const STAT_TIME_CUT_MS = 1_000_000

function plant(dir) {
  fs.chmodSync(dir, 0o755)
  fs.mkdirSync(`${dir}/dir/sub`, { recursive: true })
  fs.mkdirSync(`${dir}/empty`)
  for (const file of ['file', 'dir/inner', 'dir/sub/deep']) fs.writeFileSync(`${dir}/${file}`, `text of\n${file}`)
  fs.symlinkSync('file', `${dir}/link`)
}

/** Drops what can differ between two directories: inode numbers, and any times that a case did not set. */
function comparable(_, value) {
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value?.isFile !== 'function') return value
  const kind = [value.isFile(), value.isDirectory(), value.isSymbolicLink()]
  if (value instanceof fs.Dirent) return { kind, name: value.name, parentPath: value.parentPath }
  const { mode, size, nlink, uid, gid, mtimeMs } = value
  return value.isDirectory()
    ? { kind, mode }
    : { kind, mode, size, nlink, uid, gid, mtimeMs: mtimeMs < STAT_TIME_CUT_MS && mtimeMs }
}

function treeOf(path) {
  const stats = fs.lstatSync(path)
  if (stats.isDirectory())
    return { stats, entries: fs.readdirSync(path).map((name) => [name, treeOf(`${path}/${name}`)]) }
  // An absolute link's size depends on the directory.
  return stats.isSymbolicLink() ? fs.readlinkSync(path) : { stats, text: fs.readFileSync(path, 'latin1') }
}

async function observe(run, dir) {
  plant(dir)
  const outcome = await (async () => run((name) => `${dir}/${name}`))().then(
    (value) => ({ value }),
    ({ name, message, code, errno, syscall, path, dest }) => ({ name, message, code, errno, syscall, path, dest }),
  )
  return JSON.parse(JSON.stringify({ ...outcome, tree: treeOf(dir) }, comparable).replaceAll(dir, ''))
}

test.each(Object.entries(CASES))('%s', async (_, run) => {
  const plain = await observe(run, folderWith())
  for (const backend of ['memfs', 'real']) {
    const { result, error } = await withFaults({ backend }, ({ dir }) => observe(run, dir))
    expect({ backend, ...(result ?? { error }) }).toEqual({ backend, ...plain })
  }
})
