import { globMatcher } from '../../faults/glob.ts'
import { isTemporary } from '../../fs/layout.ts'
import type { Damage } from '../../halts/causes.ts'
import { FileJudge, type UncheckedReason } from '../../halts/file-judge.ts'
import { type HaltTree, replayedTrees, type Tree } from '../../halts/halt-trees.ts'
import type { History } from '../../halts/history.ts'
import { judgeAfterHalt } from '../../judge/checks/answers.ts'
import type { Answer } from '../../judge/evidence.ts'
import type { Finding, FindingKind } from '../../judge/finding.ts'
import { Problem } from '../../scenario/problem.ts'
import type { Asker, Inspector } from '../inspector.ts'
import type { Runner } from '../runner.ts'
import { withFileSpecs, withoutTemporary } from './halt-files.ts'

/** What is wrong with a tree after one of its halts. */
export interface Harm extends Damage, Pick<Finding, 'kind' | 'message'> {
  /** Why it is only a warning. */
  doubt?: string
}

export interface Judge {
  /** `afresh`: nothing that is remembered of the tree may be used. */
  harmsOf(tree: HaltTree, afresh?: boolean): Promise<Harm[]>
  unchecked: FindingKind[]
  notes: string[]
}

const MOST_NAMED = 5
const WHY_UNCHECKED: Record<UncheckedReason, string> = {
  appended: 'are appended to',
  patched: 'are patched in place',
  mapped: 'are written through mmap',
  differs: 'changed without a call, as through mmap',
  new: 'are new',
}

const some = (paths: readonly string[]): string =>
  paths.slice(0, MOST_NAMED).join(', ') + (paths.length > MOST_NAMED ? ` and ${paths.length - MOST_NAMED} more` : '')

function askerFor(inspector: Inspector, { start }: Runner): Asker<Tree> {
  const answers = new Map<string, Promise<Answer>>()
  const again = (tree: Tree): Promise<Answer> =>
    withFileSpecs(withoutTemporary(tree.changes(), start), (files) => inspector.ask(files))
  function once(tree: Tree): Promise<Answer> {
    const answer = answers.get(tree.id) ?? again(tree)
    answers.set(tree.id, answer)
    return answer
  }
  return { once, again }
}

export async function judgeByInspect(runner: Runner, history: History, differing: readonly string[]): Promise<Judge> {
  const inspector = runner.inspector as Inspector
  const asker = askerFor(inspector, runner)
  const { checkpoints, end } = replayedTrees(history)
  const unseen = differing.length > 0 ? `${some(differing)} ${WHY_UNCHECKED.differs}` : undefined
  await inspector.learnUsual([...checkpoints, end], asker).catch((error) => {
    throw unseen && error instanceof Problem
      ? new Problem(`no halt can be judged, since ${unseen}`, { key: ['run'] })
      : error
  })
  const { durable } = runner.scenario.checks
  const doubtOf = (kind: FindingKind): string | undefined => {
    if (unseen) return `${unseen}, so this tree may not be one that could arise`
    return kind === 'not-durable' && !durable ? 'if a checkpoint promises durability, set checks.durable' : undefined
  }
  return {
    async harmsOf(tree, afresh) {
      const answer = await (afresh ? asker.again(tree) : asker.once(tree))
      return tree.halts.flatMap((halt) => {
        const found = judgeAfterHalt({ answer, usual: inspector.usual }, halt)
        return found ? { ...found, tree, halt, doubt: doubtOf(found.kind) } : []
      })
    },
    unchecked: unseen ? ['corrupt', 'not-durable'] : [],
    notes: [...(unseen ? [`not checked: ${unseen}`] : []), ...inspector.notes],
  }
}

/** A path that `checks.atomic` names must be as it is at the start, at a checkpoint or at the end. */
function judgeNamed({ scenario }: Runner, history: History): (tree: Tree) => Pick<Harm, 'kind' | 'path' | 'message'>[] {
  if (scenario.checks.atomic.length === 0) return () => []
  const mustBeAtomic = globMatcher(scenario.checks.atomic)
  const { checkpoints, end } = replayedTrees(history)
  const versions = [...checkpoints, end].map((tree) => tree.changes())
  return (tree) =>
    [...tree.changes()].flatMap(([path, entry]) => {
      // `null` is a removed path, and `undefined` one that is as it was at the start.
      const idOf = (its: typeof entry | undefined): string | null | undefined => {
        if (!its) return its
        return its.type === 'file' ? its.id : its.type
      }
      if (!mustBeAtomic(path) || versions.some((version) => idOf(version.get(path)) === idOf(entry))) return []
      return { kind: 'not-atomic', path, message: `${path} is neither old nor new` }
    })
}

export function judgeByFiles(runner: Runner, history: History, differing: readonly string[]): Judge {
  const judge = new FileJudge(history, differing)
  const named = judgeNamed(runner, history)
  const { atomic, volatile } = runner.scenario.checks
  const [isNamed, isVolatile] = [globMatcher(atomic), globMatcher(volatile)]
  const counts = (path = ''): boolean => !isVolatile(path) && !isTemporary(path, runner.start)
  const unchecked = [...judge.unchecked].filter(([path]) => counts(path) && !isNamed(path))
  const notes = Object.entries(WHY_UNCHECKED).flatMap(([reason, why]) => {
    const paths = unchecked.flatMap(([path, its]) => (its === reason ? path : []))
    return paths.length > 0 ? `not checked, since they ${why}: ${some(paths)}` : []
  })
  const judgesNothing = !judge.judged.some(counts) && atomic.length === 0
  const suggestion = `${judgesNothing ? 'no file could be judged; ' : ''}give inspect a command or module that reads the data as the application does`
  return {
    async harmsOf(tree) {
      const drafts = judge.judge(tree.changes())
      const more = named(tree).filter(
        ({ path }) => !differing.includes(path ?? '') && !drafts.some((draft) => draft.path === path),
      )
      return [...drafts, ...more].flatMap((draft) =>
        counts(draft.path) ? tree.halts.slice(0, 1).map((halt) => ({ ...draft, tree, halt })) : [],
      )
    },
    unchecked: notes.length > 0 || judgesNothing ? ['corrupt'] : [],
    notes: notes.length > 0 || judgesNothing ? [...notes, suggestion] : [],
  }
}
