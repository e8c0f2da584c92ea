import type { Write } from '../run/change-log.ts'
import type { DiskState } from './build-tree.ts'
import type { History } from './history.ts'
import { PAGE_SIZE, pagesOf } from './page-digest.ts'
import { joinStages, type Stage } from './stages.ts'

/** Returns the state in which the write at `halt` has reached the start of `page`, and no further. */
function tornAt(history: History, halt: number, page: number): DiskState {
  const { inode, offset, length } = history.changes[halt] as Write
  const file = history.inodes.get(inode)
  const cut = page * PAGE_SIZE
  const before = history.pagesOf(file).contentAt(halt)
  const unwritten = [...pagesOf(cut, Math.min(offset + length, before.size))]
  const pages = new Map(unwritten.map((each) => [each, before]))
  const content = { upTo: halt + 1, keep: Infinity, size: Math.max(before.size, cut), pages }
  return { halt, reached: halt, torn: { file, content, written: cut - offset } }
}

/**
 * Linux checks for a fatal signal between the pages of a write. Without `all`, only the first and last of those points
 * are tried.
 */
function tears(history: History, halt: number, all: boolean): Stage {
  const change = history.changes[halt]
  const canTear = change?.kind === 'write' && !change.call.context?.isDirect
  const first = canTear ? Math.floor(change.offset / PAGE_SIZE) + 1 : 0
  const count = canTear ? Math.ceil((change.offset + change.length) / PAGE_SIZE) - first : 0
  return {
    count: all ? count : Math.min(count, 2),
    at: (index) => tornAt(history, halt, first + (all ? index : index * (count - 1))),
  }
}

/** The order of the mapped writes between two calls is not known, so no kill is placed among them. */
const isAmongMappedWrites = ({ changes }: History, halt: number): boolean =>
  [halt - 1, halt].every((index) => changes[index]?.call?.context?.isMapped)

/** Returns the states for a kill before each change, within each write, and at the end, in the order of the run. */
export function kills(history: History, all = false): Stage {
  const halts = Array.from({ length: history.changes.length + 1 }, (_, halt) => halt).filter(
    (halt) => !isAmongMappedWrites(history, halt),
  )
  return joinStages(
    halts.flatMap((halt) => [{ count: 1, at: () => ({ halt, reached: halt }) }, tears(history, halt, all)]),
  )
}
