import { globMatcher } from '../faults/glob.ts'
import { sameContent, startEntry } from '../sandbox/tree-changes.ts'
import { type Check, comparingTrees } from './evidence.ts'
import { describeEntry } from './final-tree.ts'

const compare = comparingTrees(({ actual, expected, isVolatile }, { settings, variance, run, faultFree }) => {
  const mustBeAtomic = globMatcher(settings.atomic)
  const pairs = variance.pairByGlob(actual, expected)
  return [...actual.changes.keys()].flatMap((path) => {
    const now = actual.at(path)
    if (!mustBeAtomic(path) || isVolatile(path) || sameContent(now, startEntry(actual.start, path))) return []
    const glob = variance.names.globOf(path)
    const wanted = pairs.get(glob)?.[1].map(([, entry]) => entry) ?? []
    // Where the new content varies, only a file that is missing, emptied or holed is known not to be it.
    const mayBeNew = now?.type === 'file' && now.size > 0 && !now.lostBytes && variance.contents.has(glob)
    const isNew = now
      ? wanted.some((entry) => variance.keyOf(entry, faultFree.dir) === variance.keyOf(now, run.dir))
      : wanted.length === 0
    return isNew || mayBeNew ? [] : [{ path, message: `${path} is neither old nor new: it is ${describeEntry(now)}` }]
  })
})

export const notAtomic: Check = (evidence) => (evidence.settings.atomic.length === 0 ? [] : compare(evidence))
