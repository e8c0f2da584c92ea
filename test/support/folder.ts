import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { onTestFinished } from 'vitest'

export const ROOT = path.resolve(import.meta.dirname, '../..')
export const workload = (name) => path.join(ROOT, 'fixtures/workloads', name)

/** Creates a folder with these files, and removes it when the test ends. */
export function folderWith(files = {}) {
  const folder = fs.mkdtempSync(path.join(fs.realpathSync(os.tmpdir()), 'iofault-test-'))
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true })
    fs.writeFileSync(path.join(folder, name), content)
  }
  return folder
}

/** Returns a `run` for a module with this source. An added line 1 imports `fs` and `fsp`. */
export function moduleWith(source) {
  const imports = "import fs from 'node:fs'; import fsp from 'node:fs/promises'\n"
  return { module: path.join(folderWith({ 'workload.mjs': imports + source }), 'workload.mjs') }
}

export const kindsOf = ({ findings }) =>
  findings?.map(({ kind, origin, severity }) =>
    origin === 'runtime' ? `${kind} (runtime)` : severity === 'warning' ? `${kind} (warning)` : kind,
  )

/** Lists every entry beneath a folder, with its mode and its content or link target. */
export function contentOf(folder) {
  return fs.readdirSync(folder).flatMap((name) => {
    const file = path.join(folder, name)
    const stats = fs.lstatSync(file)
    const content = stats.isFile() ? fs.readFileSync(file, 'utf8') : stats.isSymbolicLink() && fs.readlinkSync(file)
    const within = stats.isDirectory() ? contentOf(file).map(([inner, ...rest]) => [`${name}/${inner}`, ...rest]) : []
    return [[name, stats.mode, content], ...within]
  })
}
