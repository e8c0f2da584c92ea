import path from 'node:path'
import { Document, isMap, isSeq, type Node, visit } from 'yaml'
import { type Rule, writeRule } from '../faults/rule.ts'
import { HOME, TMPDIR, withOwnPaths } from '../fs/layout.ts'
import type { SweepSettings } from '../judge/settings.ts'
import { withoutMachinePaths } from '../os/machine-paths.ts'
import type { CommandWorkload, ModuleWorkload } from '../run/workload.ts'
import { writeOutsideGlob } from './outside-paths.ts'
import { absoluteMountPoint } from './resolve-sandbox.ts'
import type { Scenario } from './scenario.ts'
import { FORMAT_VERSION, type ScenarioDocument } from './schema/scenario-schema.ts'

/** These details distinguish the scenario that replays one finding from the original scenario. */
export interface ReplayDetails {
  name: string
  description: string
  backend: string
  faults: readonly Rule[]
  /** Only the replay of a halt is a sweep, because no rule can cause a halt. */
  sweep?: SweepSettings
  /** The workload made a call in the temporary folder. */
  usesTmp: boolean
  /** These keys override the scenario's own `checks`. */
  checks: ScenarioDocument['checks']
}

/** A replay must fail until its bug is fixed, so it drops `expect`. It must handle every other key but `$schema`. */
type ReplayedKey = Exclude<keyof ScenarioDocument, 'expect' | '$schema'>

function relativeTo(dir: string, target: string): string {
  const relative = path.relative(dir, target).replaceAll(path.sep, '/')
  return relative.startsWith('../') || path.isAbsolute(relative) ? relative : `./${relative}`
}

/** `from` is the folder of the original scenario, and `to` is the folder of the printed one. */
interface Folders {
  from: string
  to: string
}

function writeOne(workload: ModuleWorkload | CommandWorkload, written: unknown, { from, to }: Folders): object {
  if (workload.type === 'module')
    return { ...(written as object), [workload.script ? 'script' : 'module']: relativeTo(to, workload.module) }
  const { command: typed, env } = written as CommandWorkload
  const isBeside = Array.isArray(typed) && typed[0] !== workload.command[0]
  const command = isBeside ? [relativeTo(to, workload.command[0] as string), ...typed.slice(1)] : typed
  // The command may look for its own files through IOFAULT_SCENARIO_DIR, and they stay in the original folder.
  const needsScenarioFolder = from !== to && (isBeside || JSON.stringify(written).includes('IOFAULT_SCENARIO_DIR'))
  const scenarioFolder = relativeTo(to, path.resolve(from, env?.IOFAULT_SCENARIO_DIR ?? '.'))
  return {
    ...(written as object),
    command,
    ...(needsScenarioFolder && { env: { ...env, IOFAULT_SCENARIO_DIR: scenarioFolder } }),
  }
}

function writeProgram(workload: ModuleWorkload | CommandWorkload, written: unknown, folders: Folders): object {
  const { server } = workload
  const { client } = written as { client?: unknown }
  return {
    ...writeOne(workload, written, folders),
    ...(server && { client: writeOne(server.client, client, folders) }),
  }
}

function writeWorkload(key: 'run' | 'setup' | 'inspect', scenario: Scenario, dir: string): unknown {
  const workload = key === 'run' ? scenario.config.workload : scenario[key]
  if (workload?.type === 'function')
    return { module: key === 'run' ? './the-function-under-test.mjs' : `./the-${key}-function.mjs` }
  const written = scenario.document[key]
  return !workload || workload.type === 'copy' || workload.type === 'test'
    ? written
    : writeProgram(workload, written, { from: scenario.source.dir, to: dir })
}

/** A replay is not a sweep, so it must explicitly ask for the folders that the sweep had by default. */
function writeSandbox(
  { config, document, source }: Scenario,
  { usesTmp }: ReplayDetails,
  dir: string,
): object | undefined {
  const { beside = [], files } = config.tree
  const mounts = Object.entries(document.sandbox?.mounts ?? {}).map(([typed, inside]) => [
    /^[~/]/.test(typed) ? typed : relativeTo(dir, absoluteMountPoint(typed, source.dir)),
    inside,
  ])
  const needsTmp = usesTmp || document.sandbox?.tmp || files.some(({ path }) => path.startsWith(`${TMPDIR}/`))
  const sandbox = {
    ...(beside.includes(TMPDIR) && needsTmp && { tmp: true }),
    ...(document.sandbox?.separateTmp && { separateTmp: true }),
    ...(beside.includes(HOME) && { home: true }),
    ...(config.protection?.copy && { outside: 'copy' }),
    ...(mounts.length > 0 && { mounts: Object.fromEntries(mounts) }),
  }
  return Object.keys(sandbox).length > 0 ? sandbox : undefined
}

/**
 * Returns a scenario file that runs the same workload with other faults. Its paths are relative to the absolute folder
 * `dir`, where it will be saved.
 */
export function printReplay(scenario: Scenario, replay: ReplayDetails, dir: string): string {
  const { config, source } = scenario
  const { files, limits, seed, timeout } = scenario.document
  const checks = { ...scenario.document.checks, ...replay.checks }
  const verify =
    scenario.checks.verify && writeProgram(scenario.checks.verify, checks.verify, { from: source.dir, to: dir })
  const fixture = config.tree.fixture.map((folder) => relativeTo(dir, folder))
  const document = new Document(
    {
      name: replay.name,
      description: withoutMachinePaths(withOwnPaths(replay.description)),
      version: FORMAT_VERSION,
      backend: replay.backend,
      fixture: fixture.length > 1 ? fixture : fixture[0],
      files,
      sandbox: writeSandbox(scenario, replay, dir),
      setup: writeWorkload('setup', scenario, dir),
      run: writeWorkload('run', scenario, dir),
      inspect: writeWorkload('inspect', scenario, dir),
      faults: replay.sweep
        ? undefined
        : replay.faults.map((rule) =>
            writeRule({ ...rule, path: config.protection?.copy ? rule.path?.map(writeOutsideGlob) : rule.path }),
          ),
      sweep: replay.sweep,
      limits,
      checks: Object.keys(checks).length > 0 ? { ...checks, verify } : undefined,
      seed,
      timeout: timeout === undefined ? undefined : `${timeout}ms`,
    } satisfies Record<ReplayedKey, unknown>,
    { aliasDuplicateObjects: false },
  )
  visit(document, (_, node, ancestors) => {
    // Collections below a top-level key's own mapping or list are easiest to read on one line each.
    if ((isMap(node) || isSeq(node)) && ancestors.filter((outer) => isMap(outer) || isSeq(outer)).length >= 2) {
      Object.assign(node as Node, { flow: true })
    }
  })
  return document.toString({ lineWidth: 0, blockQuote: false })
}
