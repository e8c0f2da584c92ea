import fs from 'node:fs'
import path from 'node:path'

/** Holds V8's compiled form of one bundle. */
export interface CachedCode {
  /** The bundle's digest detects a stale cache. V8 itself compares only the length of the source. */
  digest: string
  /** The code includes the functions that these kinds of work need. */
  work: string[]
  code: Buffer
}

/** The cache is stored beside the bundle, so anyone who can change the cache could already change the bundle. */
function cacheFileOf(bundle: string): string {
  const { dir, name } = path.parse(bundle)
  return path.join(dir, 'compiled', `${name}-${process.version}-${process.arch}`)
}

export function readCachedCode(bundle: string, digest: string): CachedCode | undefined {
  try {
    const bytes = fs.readFileSync(cacheFileOf(bundle))
    const end = bytes.indexOf('\n')
    const { compiledAt, ...heading } = JSON.parse(bytes.toString('utf8', 0, end))
    // The code holds the path at which it was compiled, and stacks would show that path after the folder has moved.
    return heading.digest === digest && compiledAt === bundle
      ? { ...heading, code: bytes.subarray(end + 1) }
      : undefined
  } catch {
    return undefined
  }
}

/** `make` is called only if its result can be stored. A failure costs later processes some time, and nothing else. */
export function writeCachedCode(bundle: string, make: () => CachedCode): void {
  const file = cacheFileOf(bundle)
  const unfinished = `${file}.${process.pid}`
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true })
    const fd = fs.openSync(unfinished, 'wx')
    try {
      const { code, ...heading } = { ...make(), compiledAt: bundle }
      // V8 trusts the code that it is given, so a power loss must never leave a partial file.
      fs.writeFileSync(fd, Buffer.concat([Buffer.from(`${JSON.stringify(heading)}\n`), code]))
      fs.fdatasyncSync(fd)
      fs.renameSync(unfinished, file)
    } finally {
      fs.closeSync(fd)
      fs.rmSync(unfinished, { force: true })
    }
  } catch {
    // The package may be installed read-only.
  }
}
