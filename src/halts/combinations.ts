import { seededFraction } from '../faults/random.ts'
import { type DiskState, walkNames } from './build-tree.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import type { PowerLoss } from './power-losses.ts'
import { joinStages, type Stage } from './stages.ts'
import { type Moment, UnsyncedFile } from './unsynced-file.ts'

/** Returns every state that the model allows. If there are more than `most`, it returns that many seeded samples. */
export function combinations(
  history: History,
  losses: readonly PowerLoss[],
  { most, seed }: { most: number; seed: number },
): Stage {
  const parts: Stage[] = []
  let count = 0
  for (const { halt } of losses) {
    for (const reached of pointsReached(history, halt)) {
      const part = statesAt(history, { halt, reached })
      parts.push(part)
      count += part.count
      if (count > most) return { count: most, at: (index) => draw(history, losses, [seed, index]), leftOut: Infinity }
    }
  }
  return joinStages(parts)
}

/** Yields the possible values of `reached`: the start, and the point after each change that no sync has saved. */
function* pointsReached(history: History, halt: number): Generator<number> {
  yield 0
  for (const [index, change] of history.changes.slice(0, halt).entries()) {
    if (change.kind === 'checkpoint' || 'covers' in change) continue
    const isSaved =
      change.kind === 'write'
        ? index < history.syncedUpTo(history.inodes.get(change.inode), halt)
        : history.saved.savedBy(index) < halt
    if (!isSaved) yield index + 1
  }
}

/**
 * A state's index encodes its choices as a mixed-radix number. Each digit's base is that choice's number of options.
 */
function statesAt(history: History, moment: Moment): Stage {
  const placeValues = new Map<Inode, number>()
  let count = 1
  walkNames(history, moment, (_, found) => {
    if (!found?.inode.edits.length || placeValues.has(found.inode)) return
    placeValues.set(found.inode, count)
    new UnsyncedFile(history, found.inode, moment).chosen((options) => {
      count *= options
      return 0
    })
  })
  const at = (index: number): DiskState => ({
    ...moment,
    contentOf(file) {
      let digits = Math.floor(index / (placeValues.get(file) ?? 1))
      return new UnsyncedFile(history, file, moment).chosen((options) => {
        const digit = digits % options
        digits = Math.floor(digits / options)
        return digit
      })
    },
  })
  return { count, at }
}

function draw(history: History, losses: readonly PowerLoss[], seed: number[]): DiskState {
  const pick = (options: number, ...what: (string | number)[]): number =>
    Math.floor(seededFraction(...seed, ...what) * options)
  const { halt } = losses[pick(losses.length, 'halt')] as PowerLoss
  const points = [...pointsReached(history, halt)]
  const moment = { halt, reached: points[pick(points.length, 'reached')] as number }
  return {
    ...moment,
    contentOf(file) {
      let choices = 0
      return new UnsyncedFile(history, file, moment).chosen((options) => pick(options, file.edits[0] ?? 0, choices++))
    },
  }
}
