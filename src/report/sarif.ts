import path from 'node:path'
import { pathToFileURL } from 'node:url'
import type { ReportedFinding } from './causes.ts'
import { type Item, itemsOf } from './items.ts'
import { printJson } from './json.ts'
import { expectedOf } from './kinds.ts'
import { repositoryPath } from './portable.ts'
import { exitStatus, type Reporter } from './report.ts'
import { parseLocation, type SourceLocation } from './source-lines.ts'
import { escapeControls } from './text.ts'

const SCHEMA = 'https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json'

/** SARIF reads `[text](target)` in a message as a link, and braces as placeholders. */
const message = (text: string): object => ({
  text: text.replace(/\[([^[\]]*)\](?=\()/g, '\\[$1\\]').replace(/[{}]/g, '$&$&'),
})

type Place = Pick<SourceLocation, 'file'> & Partial<SourceLocation>

function physical({ file, line, column }: Place): object {
  const relative = repositoryPath(file)
  const isOutside = relative.startsWith('../') || path.isAbsolute(relative)
  const encoded = (name: string): string => encodeURIComponent(name.replace(/\p{Surrogate}/gu, '\ufffd'))
  const artifactLocation = isOutside
    ? { uri: pathToFileURL(file).href.replace(/[[\]^|]/g, encodeURIComponent) }
    : { uri: relative.split('/').map(encoded).join('/'), uriBaseId: '%SRCROOT%' }
  return { physicalLocation: { artifactLocation, region: { startLine: line ?? 1, startColumn: column } } }
}

function frameAt(location: string): object {
  const place = parseLocation(location)
  return place ? physical(place) : { logicalLocations: [{ name: location, kind: 'function' }] }
}

/** Code scanning shows no result without a file, so a command with no scenario file uses its program's name. */
function placeOf({ place, verdict, cause }: Item): Place {
  return place ?? { file: verdict.file ?? cause?.findings[0].process ?? verdict.name.split(' ')[0] ?? '' }
}

/** Code scanning needs a file here too, so a finding without a source line uses the location of its result. */
function related({ kind, location, message: text }: ReportedFinding, id: number, item: Item): object {
  return {
    id,
    ...physical(placeOf(item)),
    ...(location && frameAt(location)),
    message: message(escapeControls(`${kind}: ${text}`)),
  }
}

/** Code scanning ignores `suppressions`, so an accepted finding needs the level `note`, or it would fail a check. */
const levelOf = ({ level }: Item): string => (level === 'accepted' || level === 'other' ? 'note' : level)

const ruleIdOf = ({ cause, label }: Item): string => (cause ? label : 'scenario-failed')

function result(item: Item): object {
  const { verdict, cause, level, story, summary } = item
  const [first, ...others] = cause?.findings ?? []
  const { id, location, stack = [], halt } = first ?? {}
  return {
    ruleId: ruleIdOf(item),
    level: levelOf(item),
    message: message([summary, '', ...story].join('\n')),
    locations: [{ ...(location && frameAt(location)), ...physical(placeOf(item)) }],
    // GitHub's upload computes `primaryLocationLineHash` itself and warns about any other value, so it is left out.
    ...(id && { fingerprints: { 'iofault/v1': id } }),
    ...(others.length > 0 && { relatedLocations: others.map((other, index) => related(other, index, item)) }),
    ...(stack.length > 0 && { stacks: [{ frames: stack.map((frame) => ({ location: frameAt(frame) })) }] }),
    ...(level === 'accepted' && { suppressions: [{ kind: 'external', status: 'accepted' }] }),
    properties: { scenario: verdict.name, backend: verdict.backend, halt },
  }
}

function rule(item: Item): object {
  const text = item.cause ? expectedOf(item.cause.findings[0].kind) : 'The scenario runs, and its expectations hold.'
  return { id: ruleIdOf(item), shortDescription: { text: ruleIdOf(item) }, fullDescription: { text }, help: { text } }
}

function notification({ label, verdict, summary }: Item): object {
  return {
    level: label === 'invalid' ? 'error' : 'note',
    message: message(`${escapeControls(verdict.name)} is ${label}: ${summary}`),
  }
}

/** Produces SARIF 2.1.0, with one result for each cause. */
export const sarif: Reporter = (report) => {
  const items = itemsOf(report)
  const results = items.filter(({ cause, label }) => cause || label === 'failed')
  const rules = [...new Map(results.map((item) => [ruleIdOf(item), rule(item)])).values()]
  const invocation = {
    executionSuccessful: exitStatus(report) <= 1,
    toolExecutionNotifications: items.filter(({ cause, label }) => !cause && label !== 'failed').map(notification),
  }
  const run = {
    tool: { driver: { name: 'iofault', rules } },
    invocations: [invocation],
    columnKind: 'utf16CodeUnits',
    results: results.map(result),
  }
  return printJson({ $schema: SCHEMA, version: '2.1.0', runs: [run] })
}
