import { createUnfaultedEngine } from '../backends/unfaulted-engine.ts'
import { isTemporary } from '../fs/layout.ts'
import { isSameAnswer } from '../judge/checks/answers.ts'
import type { Answer } from '../judge/evidence.ts'
import { showDifference } from '../judge/show-difference.ts'
import { entryText, resultText, stdoutText } from '../noise/comparable.ts'
import type { Engine } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import { describeFailure } from '../run/shorten-paths.ts'
import type { RunConfig, Unfaulted } from '../run/workload.ts'
import { digestOf } from '../sandbox/file-content.ts'
import { modeOf } from '../sandbox/final-tree.ts'
import type { FileSpec } from '../sandbox/start-tree.ts'
import { asFileSpecs, type TreeChanges } from '../sandbox/tree-changes.ts'
import { Problem } from '../scenario/problem.ts'
import { guarded } from './guarded-engine.ts'

const SHOWN_FAILURE = 300

const invalid = (message: string): Problem => new Problem(message, { key: ['inspect'] })
const differenceOf = (a: Answer, b: Answer): string => showDifference(a.text, b.text, JSON.stringify)

/** Gets the answer on a tree: one that is remembered, or a new one. */
export interface Asker<Tree> {
  once(tree: Tree): Promise<Answer>
  again(tree: Tree): Promise<Answer>
}

/** Runs a scenario's `inspect` on copies of trees, once for each that is distinct. */
export class Inspector {
  /** The answers on the fault-free run's trees: at the start, at each checkpoint and at the end. */
  usual: Answer[] = []
  readonly #config: RunConfig<Unfaulted>
  readonly #answers = new Map<string, Promise<Answer>>()
  #engine: Promise<Engine> | undefined

  constructor(config: RunConfig, workload: Unfaulted) {
    this.#config = { ...config, workload, faultsStdout: false }
  }

  /** For changes that have kept all their bytes. */
  readonly asker: Asker<TreeChanges> = {
    once: (changes) => this.answerOn(changes) as Promise<Answer>,
    again: (changes) => this.ask(asFileSpecs(changes) ?? []),
  }

  get notes(): string[] {
    const [first, last] = [this.usual[0], this.usual.at(-1)]
    const isBlind = first && last && isSameAnswer(first, last)
    return isBlind
      ? ['inspect gives the same answer before and after the workload, so it can see corruption, but no lost change']
      : []
  }

  /** Takes the fault-free run's trees at each checkpoint and at the end. Throws a `Problem` if `inspect` cannot judge. */
  async learnUsual<Tree>(trees: readonly Tree[], asker: Asker<Tree>): Promise<void> {
    const usual: Answer[] = []
    for (const [index, tree] of [undefined, ...trees].entries()) {
      const where =
        index === 0
          ? 'the starting tree'
          : index === trees.length
            ? 'what the fault-free run leaves'
            : `checkpoint ${index}`
      const answer = await (tree === undefined ? (this.answerOn(new Map()) as Promise<Answer>) : asker.once(tree))
      if (answer.hasFailed && index > 0) throw invalid(`inspect fails on ${where}: ${answer.text}`)
      const again = await (tree === undefined ? this.ask([]) : index === trees.length ? asker.again(tree) : answer)
      if (!isSameAnswer(again, answer))
        throw invalid(
          `inspect varies by itself: on ${where} it gave ${differenceOf(again, answer)}; leave out times and paths`,
        )
      usual.push(answer)
    }
    this.usual = usual
  }

  /** Takes a later fault-free run, which must have left the same data. */
  async checkAgrees({ changes }: Run): Promise<void> {
    const [answer, wanted] = [await this.answerOn(changes), this.usual.at(-1)]
    if (!answer || !wanted || isSameAnswer(answer, wanted)) return
    const remedy = 'leave what the workload makes up, such as times and ids, out of its answer'
    throw invalid(`inspect varies between fault-free runs: it gave ${differenceOf(answer, wanted)}; ${remedy}`)
  }

  /** Undefined if the tree, or some of its bytes, are out of reach. */
  answerOn(changes: TreeChanges | undefined): Promise<Answer> | undefined {
    if (!changes) return undefined
    const lasting = [...changes].filter(([path]) => !isTemporary(path, this.#config.tree))
    const entries = lasting.map(([path, entry]) => [path, entryText(entry, { dir: '\0' }), modeOf(entry ?? undefined)])
    const key = digestOf(Buffer.from(JSON.stringify(entries.sort())))
    const files = asFileSpecs(new Map(lasting))
    const answer = this.#answers.get(key) ?? (files && this.ask(files))
    if (answer) this.#answers.set(key, answer)
    return answer
  }

  /** The answer on the starting tree with these entries over it. */
  async ask(files: readonly FileSpec[]): Promise<Answer> {
    this.#engine ??= createUnfaultedEngine(this.#config).then((engine) => guarded(engine, this.#config))
    const run = await (await this.#engine).run({
      faults: [],
      limits: {},
      seed: this.#config.tree.seed,
      files,
      warm: true,
      skipsTree: true,
      // What the first ones look at is written anew for the next, which shows whether the answer varies by itself.
      skipsLooks: this.usual.length > 0,
    })
    if (run.failedToLoad) throw invalid(`the inspect module failed to load: ${describeFailure(run)}`)
    if (run.outcome !== 'success') return { text: describeFailure(run).slice(0, SHOWN_FAILURE), hasFailed: true }
    const text = run.result === undefined ? stdoutText(run) : resultText(run)
    return { text: typeof run.result === 'string' ? JSON.parse(text) : text, hasFailed: false }
  }

  async close(): Promise<void> {
    await this.#engine?.then(
      (engine) => engine.close(),
      () => undefined,
    )
  }
}
