import type { PathAndEntry } from '../../noise/noise.ts'
import { modeOf } from '../../sandbox/final-tree.ts'
import type { TreeEntry } from '../../sandbox/tree-changes.ts'
import { bothSucceeded, comparingTrees, type FindingDraft, withoutMatches } from '../evidence.ts'

const STICKY = 0o1000

const octal = (mode: number): string => mode.toString(8).padStart(3, '0')
const keyOf = ([, entry]: PathAndEntry): string => `${entry.type} ${modeOf(entry)}`

function difference([path, entry]: PathAndEntry, wanted: TreeEntry | undefined): FindingDraft[] {
  const [mode, wantedMode] = [modeOf(entry), modeOf(wanted)]
  if (mode === undefined || wantedMode === undefined) return []
  // The sticky bit is the one that takes a right away.
  const isWider = ((mode ^ STICKY) & ~(wantedMode ^ STICKY)) !== 0
  return [
    {
      path,
      message: `reported success, but ${path} has mode ${octal(mode)}, not ${octal(wantedMode)}`,
      optIn: true,
      ...(!isWider && { doubt: 'that grants nothing more, so it matters only if someone needs the missing rights' }),
    },
  ]
}

export const wrongMode = comparingTrees(({ pairs, isVolatile }, evidence) => {
  if (!bothSucceeded(evidence)) return []
  const { noise } = evidence
  return [...pairs].flatMap(([glob, [left, wanted]]) => {
    if (noise.modes.has(glob)) return []
    const unmet = withoutMatches(wanted, left.map(keyOf), keyOf)
    return withoutMatches(left, wanted.map(keyOf), keyOf)
      .filter(([path]) => !isVolatile(path))
      .flatMap((found) => difference(found, unmet.find(([, { type }]) => type === found[1].type)?.[1]))
  })
})
