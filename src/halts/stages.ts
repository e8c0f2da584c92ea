import { shuffled } from '../faults/random.ts'
import type { DiskState } from './build-tree.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import type { MixedVersion } from './page-history.ts'
import type { PowerLoss } from './power-losses.ts'
import { countWhile } from './sorted.ts'
import { type Moment, UnsyncedFile } from './unsynced-file.ts'

/** A stage builds the disk states of one kind by index, so that a sample costs only as much as the states in it. */
export interface Stage {
  count: number
  at(index: number): DiskState
  /** This many further states exist, but `at` does not offer them. */
  leftOut?: number
}

/** For each power loss, at most this many unsynced pages are dropped, one at a time. */
const MOST_PAGES = 64

type ContentOf = (file: UnsyncedFile) => MixedVersion
const withoutData: ContentOf = (file) => file.synced(file.leastSize)
const withSizeOnly: ContentOf = (file) => file.synced(file.greatestSize)

/** The stages most likely to show a bug come first. */
export function powerLossStages(history: History, losses: readonly PowerLoss[], seed: number): Stage[] {
  function damaged(moment: Moment, damage: ContentOf, only?: Inode): DiskState {
    const contentOf = (file: Inode): MixedVersion | undefined =>
      only && file !== only ? undefined : damage(new UnsyncedFile(history, file, moment))
    return { ...moment, contentOf }
  }

  function everyFile(damage: ContentOf, hasNames: boolean): Stage {
    return joinStages(
      losses.map(({ halt }) => ({ count: 1, at: () => damaged({ halt, reached: hasNames ? halt : 0 }, damage) })),
    )
  }

  function oneFile({ halt, files }: PowerLoss): Stage {
    return {
      // If only one file has unsynced writes, the earlier stages have already covered it.
      count: files.length > 1 ? files.length * 2 : 0,
      at: (index) => damaged({ halt, reached: halt }, index % 2 ? withSizeOnly : withoutData, files[index >> 1]?.file),
    }
  }

  function onePage({ halt, files }: PowerLoss): Stage {
    const all = joinStages(
      files.map(({ file, pages, pageCount }) => ({
        count: pageCount,
        at: (index) => damaged({ halt, reached: halt }, (one) => one.withoutPage(pages[index] as number), file),
      })),
    )
    if (all.count <= MOST_PAGES) return all
    function at(index: number): DiskState {
      const order = shuffled(all.count, seed, 'pages', halt)
      for (let skipped = 0; skipped < index; skipped++) order.next()
      return all.at(order.next().value)
    }
    return { count: MOST_PAGES, at, leftOut: all.count - MOST_PAGES }
  }

  return [
    everyFile(withoutData, false),
    everyFile(withoutData, true),
    everyFile(withSizeOnly, true),
    joinStages(losses.map(oneFile)),
    joinStages(losses.map(onePage)),
  ]
}

export function joinStages(parts: readonly Stage[]): Stage {
  let count = 0
  const ends = parts.map((part) => {
    count += part.count
    return count
  })
  function at(index: number): DiskState {
    const part = countWhile(ends, (end) => end <= index)
    return (parts[part] as Stage).at(index - (ends[part - 1] ?? 0))
  }
  return { count, at, leftOut: parts.reduce((sum, { leftOut = 0 }) => sum + leftOut, 0) }
}
