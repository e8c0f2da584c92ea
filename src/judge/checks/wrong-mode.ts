import type { PathAndEntry } from '../../noise/noise.ts'
import { modeOf } from '../../sandbox/final-tree.ts'
import type { TreeEntry } from '../../sandbox/tree-changes.ts'
import { bothSucceeded, comparingTrees, withoutMatches } from '../evidence.ts'
import type { Fact } from '../fact.ts'

const STICKY = 0o1000

const octal = (mode: number): string => mode.toString(8).padStart(3, '0')
const keyOf = ([, entry]: PathAndEntry): string => `${entry.type} ${modeOf(entry)}`

function difference([path, entry]: PathAndEntry, wanted: TreeEntry | undefined): Fact[] {
  const [mode, wantedMode] = [modeOf(entry), modeOf(wanted)]
  if (mode === undefined || wantedMode === undefined) return []
  // The sticky bit is inverted, because it is the only bit that takes a permission away.
  const isWider = ((mode ^ STICKY) & ~(wantedMode ^ STICKY)) !== 0
  const message = `reported success, but ${path} has mode ${octal(mode)}, not ${octal(wantedMode)}`
  const unproven = 'the mode grants no extra permission, so this matters only if someone needs the missing ones'
  return [{ path, message, optIn: true, ...(isWider ? { proof: 'wider-rights' } : { unproven }) }]
}

export const wrongMode = comparingTrees((evidence) => {
  if (!bothSucceeded(evidence)) return []
  const { noise, trees } = evidence
  return [...trees.pairs].flatMap(([glob, [left, wanted]]) => {
    if (noise.modes.has(glob)) return []
    const unmet = withoutMatches(wanted, left.map(keyOf), keyOf)
    return withoutMatches(left, wanted.map(keyOf), keyOf)
      .filter(([path]) => !trees.isVolatile(path))
      .flatMap((found) => difference(found, unmet.find(([, { type }]) => type === found[1].type)?.[1]))
  })
})
