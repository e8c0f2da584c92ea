import { parentPath } from '../fs/byte-path.ts'
import type { FileSpec } from '../sandbox/start-tree.ts'
import { type KeyPath, Problem, quoted } from './problem.ts'
import { checkLength, sandboxPath } from './schema/paths.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

type WrittenFiles = NonNullable<ScenarioDocument['files']>

const MAX_ENTRIES = 100_000
const MAX_BYTES = 2 * 1024 ** 3
const RANGE = /\{(\d+)\.\.(\d+)\}/

function countNames(pattern: string): number {
  const ranges = [...pattern.matchAll(new RegExp(RANGE, 'g'))]
  return ranges.reduce((product, [, from, to]) => product * (Math.abs(Number(to) - Number(from)) + 1), 1)
}

function expandName(pattern: string): string[] {
  const found = RANGE.exec(pattern)
  if (!found) return [pattern]
  const { 0: range, 1: from = '', 2: to = '', index } = found
  const width = /^0\d/.test(from) ? from.length : 0
  const least = Math.min(Number(from), Number(to))
  const tails = expandName(pattern.slice(index + range.length))
  const numbers = Array.from({ length: countNames(range) }, (_, step) => String(least + step).padStart(width, '0'))
  return numbers.flatMap((number) => tails.map((tail) => pattern.slice(0, index) + number + tail))
}

function reportingAt<Value>(key: KeyPath, read: () => Value): Value {
  try {
    return read()
  } catch (problem) {
    throw problem instanceof Problem ? new Problem(problem.message, { key, onKey: true }) : problem
  }
}

/**
 * Expands the ranges in a table's keys, and maps each resulting path to its key. It counts the paths first, so that a
 * huge range is refused before memory is allocated.
 */
export function expandKeys(table: object, place: KeyPath): Map<string, string> {
  let entries = 0
  for (const key of Object.keys(table)) {
    entries += countNames(key)
    if (entries <= MAX_ENTRIES) continue
    const message = `files creates more entries than the limit of ${MAX_ENTRIES.toLocaleString('en')}`
    throw new Problem(message, { key: [...place, key], onKey: true })
  }
  const keys = new Map<string, string>()
  for (const key of Object.keys(table)) {
    reportingAt([...place, key], () => {
      const pattern = sandboxPath(key)
      checkLength(pattern.replace(new RegExp(RANGE, 'g'), '$2'))
      for (const path of expandName(pattern)) {
        const earlierKey = keys.get(path)
        // A plain key may override one file of a range. Two plain keys, or two ranges, may not name the same path.
        if (earlierKey !== undefined && RANGE.test(earlierKey) === RANGE.test(key)) {
          throw new Problem(`duplicate path: ${quoted(earlierKey)} and ${quoted(key)} both name ${quoted(path)}`)
        }
        if (earlierKey === undefined || RANGE.test(earlierKey)) keys.set(path, key)
      }
    })
  }
  return keys
}

function specOf(key: string, written: WrittenFiles[string]): FileSpec {
  const { text, size, base64, symlink, mode } = typeof written === 'string' ? { text: written } : written
  const common = { path: key, ...(mode !== undefined && { mode: Number.parseInt(mode, 8) }) }
  if (key.endsWith('/')) {
    if ((size ?? base64 ?? symlink) === undefined && ['', 'null', '~'].includes(text ?? '')) {
      return { ...common, type: 'directory' }
    }
    throw new Problem(`${quoted(key)} ends in /, so it is a directory and takes no content`)
  }
  if (symlink !== undefined) return { ...common, type: 'symlink', target: symlink }
  if (size !== undefined) return { ...common, type: 'generated', size }
  return {
    ...common,
    type: 'file',
    bytes: base64 === undefined ? Buffer.from(text ?? '') : Buffer.from(base64, 'base64'),
  }
}

function checkParents(path: string, specs: Map<string, FileSpec>, directories: Set<string>): void {
  if (path === '.') throw new Problem('the sandbox itself cannot be an entry of files')
  for (let parent = parentPath(path); parent !== '.' && !directories.has(parent); parent = parentPath(parent)) {
    const type = specs.get(parent)?.type ?? 'directory'
    if (type === 'symlink') {
      throw new Problem(`${quoted(path)} passes through the link ${quoted(parent)}, and so could leave the sandbox`)
    }
    if (type !== 'directory') throw new Problem(`${quoted(path)} is inside ${quoted(parent)}, which is a file`)
    if (directories.add(parent).size > MAX_ENTRIES) throw new Problem('files creates more directories than the limit')
  }
}

/** Returns the entries that a scenario's `files` describe. It does not generate the content of any. */
export function expandFiles(files: WrittenFiles): FileSpec[] {
  const keys = expandKeys(files, ['files'])
  const byKey = new Map(
    Object.entries(files).map(([key, file]) => [key, reportingAt(['files', key], () => specOf(key, file))]),
  )
  const specs = new Map([...keys].map(([path, key]) => [path, { ...(byKey.get(key) as FileSpec), path }]))
  const directories = new Set<string>()
  let bytes = 0
  for (const [path, spec] of specs) {
    reportingAt(['files', keys.get(path) as string], () => {
      bytes += spec.type === 'generated' ? spec.size : spec.type === 'file' ? spec.bytes.length : 0
      if (bytes > MAX_BYTES) throw new Problem('files holds more than the limit of 2 GiB')
      checkParents(path, specs, directories)
    })
  }
  return [...specs.values()]
}
