import type { Run } from '../run/run.ts'
import { digestOf, digestOfFirst } from '../sandbox/file-content.ts'
import { describeEntry, FinalTree } from '../sandbox/final-tree.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { sameContent, type TreeEntry } from '../sandbox/tree-changes.ts'
import { type FileExpectation, type Mismatch, NOT_VISIBLE } from './settings.ts'

const MET = Symbol('met')
const SHOWN_BYTES = 200

/** Searches one chunk at a time, because the file may be large. */
function includes(chunks: Iterable<Uint8Array>, sought: Buffer): boolean {
  let window = Buffer.alloc(0)
  for (const chunk of chunks) {
    window = Buffer.concat([window.subarray(-sought.length), chunk])
    if (window.includes(sought)) return true
  }
  return sought.length === 0
}

/**
 * Returns a function for each possible expectation of a path. Each function returns `MET`, or else the actual value.
 */
function comparisonsFor(
  path: string,
  wanted: FileExpectation,
  { tree, dir }: { tree: FinalTree; dir: string },
): Record<keyof FileExpectation, () => unknown> {
  const entryIn = (view: FinalTree, name: string, follow: boolean): TreeEntry | undefined => {
    const resolved = view.resolve(name, { follow, dir })
    return resolved === undefined ? undefined : view.at(resolved)
  }
  // `sameAs` and `prefixOf` may name a starting file that the run has moved away.
  const treeWith = (name = ''): FinalTree => (entryIn(tree, name, true) ? tree : new FinalTree(tree.start))
  const own = entryIn(tree, path, false)
  const entry = entryIn(tree, path, true)
  const file = entry?.type === 'file' ? entry : undefined
  const unless = (holds: boolean, shown = entry): unknown => (holds ? MET : describeEntry(shown))
  const chunks = (): Iterable<Uint8Array> | undefined =>
    file && tree.chunksAt(tree.resolve(path, { follow: true, dir }) as string)
  function content(): string {
    const small = file && file.size <= SHOWN_BYTES ? chunks() : undefined
    return small ? Buffer.concat([...small]).toString() : describeEntry(entry)
  }
  return {
    exists: () => (wanted.exists === Boolean(own) ? MET : Boolean(own)),
    absent: () => (wanted.absent === !own ? MET : !own),
    directory: () => unless(entry?.type === 'directory'),
    symlink: () => (own?.type !== 'symlink' ? describeEntry(own) : own.target === wanted.symlink ? MET : own.target),
    size: () => (!file ? describeEntry(entry) : file.size === wanted.size ? MET : file.size),
    text: () => (file?.digest === digestOf(Buffer.from(wanted.text ?? '')) ? MET : content()),
    contains() {
      const all = chunks()
      if (file && !all) return NOT_VISIBLE
      return all && includes(all, Buffer.from(wanted.contains ?? '')) ? MET : content()
    },
    sameAs: () =>
      unless(file !== undefined && sameContent(file, entryIn(treeWith(wanted.sameAs), wanted.sameAs ?? '', true))),
    prefixOf() {
      const view = treeWith(wanted.prefixOf)
      const whole = view.chunksAt(view.resolve(wanted.prefixOf ?? '', { follow: true, dir }) ?? '.')
      return unless(!!file && !!whole && file.digest === digestOfFirst(file.size, whole))
    },
  }
}

export function fileMismatches(files: Map<string, FileExpectation>, run: Run, start: StartTree): Mismatch[] {
  const tree = run.changes && new FinalTree(start, run.changes)
  return [...files].flatMap(([path, wanted]) => {
    const comparisons = tree && comparisonsFor(path, wanted, { tree, dir: run.dir })
    return Object.entries(wanted).flatMap(([aspect, expected]) => {
      const actual = comparisons ? comparisons[aspect as keyof FileExpectation]() : NOT_VISIBLE
      return actual === MET
        ? []
        : [{ key: aspect === 'text' ? `files.${path}` : `files.${path}.${aspect}`, expected, actual }]
    })
  })
}
