import path from 'node:path'
import { STDOUT } from '../faults/glob.ts'
import type { CheckSettings, Expectations, FileExpectation } from '../judge/settings.ts'
import { serverOf, type Workload } from '../run/workload.ts'
import { expandFiles, expandKeys } from './expand-files.ts'
import { withOutsidePaths } from './outside-paths.ts'
import { Problem } from './problem.ts'
import { resolveMounts, withFolders, withProtection } from './resolve-sandbox.ts'
import { resolveFromScenario, resolveProgram, resolveUnfaulted, resolveWorkload } from './resolve-workload.ts'
import type { InvalidScenario, Scenario, ScenarioOrInvalid, ScenarioSource } from './scenario.ts'
import { problemsOf, text } from './schema/fields.ts'
import { toRule } from './schema/rule-schema.ts'
import { type ScenarioDocument, scenarioSchema } from './schema/scenario-schema.ts'
import { normalizeWord } from './spelling.ts'
import { isMapping } from './yaml/typed-scalar.ts'

const DEFAULT_SEED = 1
export const DEFAULT_TIMEOUT_MS = 10_000

/** Each kind of workload can never satisfy the listed keys of `expect`. */
const CANNOT_EXPECT: Record<Workload['type'] | 'script', (keyof Expectations)[]> = {
  copy: ['exitCode', 'result', 'stdout', 'stderr'],
  module: [],
  script: ['result', 'progress'],
  command: ['error', 'result', 'progress'],
  function: ['exitCode', 'stdout', 'stderr'],
  test: [],
}

function toExpectations({ files, ...rest }: NonNullable<ScenarioDocument['expect']>, workload: Workload): Expectations {
  const judged = serverOf(workload)?.client ?? workload
  const kind = judged.type === 'module' && judged.script ? 'script' : judged.type
  const impossible = CANNOT_EXPECT[kind].find((key) => key in rest)
  if (impossible)
    throw new Problem(`a ${kind} has no ${impossible} to expect`, { key: ['expect', impossible], onKey: true })
  if (!files) return rest
  const expanded = [...expandKeys(files, ['expect', 'files'])].map(([file, key]): [string, FileExpectation] => {
    const wanted = files[key] as FileExpectation | string
    if (typeof wanted !== 'string')
      return [file, key.endsWith('/') && wanted.exists ? { ...wanted, directory: true } : wanted]
    return [file, key.endsWith('/') && wanted === '' ? { directory: true } : { text: wanted }]
  })
  return { ...rest, files: new Map(expanded) }
}

function checkSweep({ faults = [], expect = {}, sweep, inspect }: ScenarioDocument): void {
  const ofFaults = typeof sweep === 'object' && sweep.halt && ['ops', 'errors', 'stdout'].find((key) => key in sweep)
  if (ofFaults)
    throw new Problem(`halt injects no faults, so ${ofFaults} cannot be used with it`, {
      key: ['sweep', ofFaults],
      onKey: true,
    })
  if (typeof sweep === 'object' && sweep.halt && sweep.depth === 2 && !inspect) {
    const message =
      'halt with a depth of 2 also interrupts the recovery, so it needs inspect: a command or module that opens the data'
    throw new Problem(message, { key: ['sweep', 'depth'], onKey: true })
  }
  if (faults.length > 0)
    throw new Problem('a sweep chooses its own faults, so remove faults or sweep', { key: ['faults'], onKey: true })
  const other = Object.keys(expect).find((key) => key !== 'findings')
  if (other)
    throw new Problem(`a sweep can expect only findings, not ${other}`, { key: ['expect', other], onKey: true })
}

function asksToFaultStdout({ sweep, faults = [] }: ScenarioDocument, workload: Workload): boolean {
  const rule = faults.findIndex((fault) => fault.path?.includes(STDOUT))
  const isAsked = rule >= 0 || (typeof sweep === 'object' && sweep.stdout === true)
  if (!isAsked || (workload.type !== 'function' && !serverOf(workload))) return isAsked
  const message = serverOf(workload)
    ? "a server's standard output is its log, and cannot be faulted"
    : 'standard output can be faulted only for a module, a script or a command'
  throw new Problem(message, {
    key: rule >= 0 ? ['faults', rule, 'path'] : ['sweep', 'stdout'],
  })
}

function resolve(name: string, written: ScenarioDocument, source: ScenarioSource): Scenario {
  const { document, named } = withOutsidePaths(written)
  const { dir } = source
  const { backend, checks = {}, sweep, seed = DEFAULT_SEED, timeout = DEFAULT_TIMEOUT_MS } = document
  if (sweep) checkSweep(document)
  const fixture = (document.fixture ?? []).map((typed, at) =>
    resolveFromScenario(typed, { dir, wanted: 'directory', key: ['fixture', at] }),
  )
  const given = { fixture, files: expandFiles(document.files ?? {}), seed }
  const { tree, protection } = withProtection(withFolders(given, document), document, named)
  const workload = resolveWorkload(document, dir, tree)
  return {
    name,
    document: written,
    source,
    backend,
    config: {
      workload,
      tree,
      mounts: resolveMounts(document, dir),
      protection,
      scenarioDir: dir,
      timeoutMs: timeout,
      faultsStdout: asksToFaultStdout(document, workload),
    },
    setup: resolveUnfaulted(document, 'setup', dir),
    inspect: resolveUnfaulted(document, 'inspect', dir),
    faults: (document.faults ?? []).map(toRule),
    limits: document.limits ?? {},
    checks: {
      atomic: checks.atomic ?? [],
      volatile: checks.volatile ?? [],
      ignore: checks.ignore ?? [],
      strict: checks.strict ?? false,
      durable: checks.durable ?? false,
      verify: checks.verify && resolveProgram(checks.verify, dir, ['checks', 'verify']),
    } satisfies Record<keyof typeof checks | keyof CheckSettings, unknown>,
    expect: toExpectations(document.expect ?? {}, workload),
    sweep: sweep === true ? {} : sweep || undefined,
  }
}

/** Changes a valid scenario before its defaults are filled in, as the command line's options do. */
export type Amendment = (document: ScenarioDocument) => ScenarioDocument

export function invalidScenario(
  problems: readonly Problem[],
  source: ScenarioSource,
  name = nameOf(undefined, source),
): InvalidScenario {
  return { name, file: source.file, ...source.describeProblems(problems) }
}

function nameOf(input: unknown, { file }: ScenarioSource): string {
  const written = isMapping(input)
    ? Object.entries(input).find(([key]) => normalizeWord(key) === 'name')?.[1]
    : undefined
  return text.safeParse(written).data?.trim() || (file === undefined ? 'scenario' : path.basename(file))
}

export function parseScenario(input: unknown, source: ScenarioSource, amend?: Amendment): ScenarioOrInvalid {
  const name = nameOf(input, source)
  const { data, error } = scenarioSchema.safeParse(input, { reportInput: true, jitless: true })
  if (error) return invalidScenario(problemsOf(error.issues), source, name)
  try {
    return resolve(name, amend?.(data) ?? data, source)
  } catch (thrown) {
    // Any error that is not a `Problem` comes from reading a fixture.
    const problem = thrown instanceof Problem ? thrown : new Problem((thrown as Error).message, { key: ['fixture'] })
    return invalidScenario([problem], source, name)
  }
}
