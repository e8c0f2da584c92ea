import fs from 'node:fs'
import path from 'node:path'
import { compareNames } from '../fs/byte-path.ts'
import { codeOf } from '../fs/errno.ts'
import { type Amendment, invalidScenario, parseScenario } from './parse-scenario.ts'
import { Problem } from './problem.ts'
import { type InvalidScenario, isInvalid, type ScenarioOrInvalid } from './scenario.ts'
import { fileSource } from './source.ts'
import { readText } from './yaml/read-text.ts'
import { readYaml, type YamlItem } from './yaml/read-yaml.ts'
import { isMapping } from './yaml/typed-scalar.ts'

function unreadable(file: string, error: unknown): InvalidScenario {
  if (error instanceof Problem) return invalidScenario([error], fileSource(file))
  const cause = codeOf(error) === 'ENOENT' ? 'no such file or directory' : (error as Error).message
  return { name: path.basename(file), file, reason: `${file}: ${cause}` }
}

const isBaseline = ({ value }: YamlItem): boolean => isMapping(value) && 'accepted' in value && !('run' in value)

/** `isNamed` is true if the user named this file itself, and not its directory. */
function loadFile(file: string, amend: Amendment | undefined, isNamed: boolean): ScenarioOrInvalid[] {
  try {
    const { text, encodingNote } = readText(file)
    const items = readYaml(text)
    if (items.length === 0) throw new Problem('the file holds no scenario; `iofault init` writes one to start from')
    if (items.every(isBaseline)) {
      if (isNamed) throw new Problem('this is a baseline, not a scenario; give it with --baseline')
      return []
    }
    return items.map(({ value, problem, offsetOf }) => {
      const source = {
        ...fileSource(file, text, offsetOf),
        encodingNote: encodingNote && `${file} was ${encodingNote}`,
      }
      return problem ? invalidScenario([problem], source) : parseScenario(value, source, amend)
    })
  } catch (error) {
    return [unreadable(file, error)]
  }
}

export const isYamlName = (file: string): boolean => /\.ya?ml$/i.test(file)

function findFiles(directory: string): string[] {
  const entries = fs.readdirSync(directory, { withFileTypes: true }).sort((a, b) => compareNames(a.name, b.name))
  return entries.flatMap((entry) => {
    const child = path.join(directory, entry.name)
    if (entry.name.startsWith('.') || entry.name === 'node_modules') return []
    // `NAME.tree` beside `NAME.yml` is a crash state that was saved with that scenario, so it is skipped.
    if (entry.name.endsWith('.tree') && fs.existsSync(child.replace(/tree$/, 'yml'))) return []
    if (entry.isDirectory()) return findFiles(child)
    return isYamlName(entry.name) ? [child] : []
  })
}

export const fileOf = (loaded: ScenarioOrInvalid): string | undefined =>
  isInvalid(loaded) ? loaded.file : loaded.source.file

/** A YAML file inside a fixture is data, unless it is a valid scenario. */
function withoutFixtureData(found: ScenarioOrInvalid[]): ScenarioOrInvalid[] {
  const fixtures = new Set(found.flatMap((loaded) => (isInvalid(loaded) ? [] : loaded.config.tree.fixture)))
  const scenarioFolders = found.flatMap((loaded) => (isInvalid(loaded) ? [] : [loaded.source.dir + path.sep]))
  const dataFolders = [...fixtures]
    .map((fixture) => fixture + path.sep)
    .filter((folder) => !scenarioFolders.some((scenarioFolder) => scenarioFolder.startsWith(folder)))
  const isData = (file = ''): boolean => dataFolders.some((folder) => path.resolve(file).startsWith(folder))
  return found.filter((loaded) => !isInvalid(loaded) || !isData(loaded.file))
}

/** Loads every scenario in these files and directories, in a fixed order. A file that is named twice is loaded once. */
export function loadAll(targets: readonly string[], amend?: Amendment): ScenarioOrInvalid[] {
  const seen = new Set<string>()
  const loadOnce = (file: string): ScenarioOrInvalid[] =>
    seen.size < seen.add(path.resolve(file)).size ? loadFile(file, amend, targets.includes(file)) : []
  return targets.flatMap((target) => {
    try {
      if (!fs.statSync(target).isDirectory()) return loadOnce(target)
      const files = findFiles(target)
      if (files.length === 0) throw new Error('the directory holds no .yml or .yaml file')
      return withoutFixtureData(files.flatMap(loadOnce))
    } catch (error) {
      return [unreadable(target, error)]
    }
  })
}
