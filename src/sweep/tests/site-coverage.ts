// The coverage report lists the call sites that got faults, and the sites in the source that no test reaches.
import path from 'node:path'
import type { CoveredSite } from '../../judge/verdict.ts'
import { unignoredFiles } from '../../suite/git-files.ts'
import { isScriptName, type Project } from '../../suite/project.ts'
import type { Recording } from '../../suite/recording.ts'
import { Roles } from '../../suite/roles.ts'
import { SiteFinder } from '../../suite/source-sites.ts'
import type { TestSweep } from './try-tests.ts'

/** Matches the output of builds and tools, which a project's `.gitignore` may not exclude. */
const MADE_BY_TOOLS = /^(dist|build|coverage)\/|(^|\/)\./

export function fileAndLineOf(site: string): Pick<CoveredSite, 'file' | 'line'> {
  const colon = site.lastIndexOf(':')
  return { file: site.slice(0, colon), line: Number(site.slice(colon + 1)) }
}

/** Returns the project's own files of code under test. A built file counts only if the tests run it. */
export function sourceFilesOf(
  { root, listing }: Project,
  recording: Recording,
  source: readonly string[] = [],
): string[] {
  const roles = new Roles(root, source)
  for (const file of recording.testFiles) roles.addTest(path.join(root, file))
  const reached = new Set(recording.tests.flatMap(({ calls }) => calls.map(({ site }) => fileAndLineOf(site).file)))
  const kept = unignoredFiles(root)
  const own =
    source.length > 0
      ? listing.files
      : (kept?.length ? kept : listing.files).filter((file) => !MADE_BY_TOOLS.test(file))
  return [...new Set([...own, ...reached])].filter(
    (file) => isScriptName(file) && roles.roleOf(path.join(root, file)) === 'source',
  )
}

/** Returns the call sites in these files that are not in `reached`. */
export function unreachedSites(root: string, files: readonly string[], reached: Iterable<string>): CoveredSite[] {
  const [finder, places] = [new SiteFinder(root), [...reached].map(fileAndLineOf)]
  return files.flatMap((file) => {
    const lines = places.flatMap((place) => (place.file === file ? place.line : []))
    const unreached = finder
      .sitesIn(file)
      .filter(({ firstLine, lastLine }) => !lines.some((line) => firstLine <= line && line <= lastLine))
    return [...new Set(unreached.map(({ line }) => line))].map(
      (line): CoveredSite => ({ file, line, status: 'not-reached', findings: [] }),
    )
  })
}

export function triedSites({ sites }: TestSweep): CoveredSite[] {
  return [...sites].map(([site, findings]) => {
    const hasError = [...findings.values()].some(({ severity, unconfirmed }) => severity === 'error' && !unconfirmed)
    const status = hasError ? 'mishandled' : findings.size > 0 ? 'doubtful' : 'handled'
    return { ...fileAndLineOf(site), status, findings: [...findings.keys()].sort() }
  })
}
