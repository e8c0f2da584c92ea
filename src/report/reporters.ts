import type { Reporter } from './report.ts'

/** Each reporter is loaded only when it is needed. */
export const REPORTERS = {
  pretty: async (): Promise<Reporter> => (await import('./pretty.ts')).pretty,
  json: async (): Promise<Reporter> => (await import('./json.ts')).json,
  junit: async (): Promise<Reporter> => (await import('./junit.ts')).junit,
  html: async (): Promise<Reporter> => (await import('./html.ts')).html,
  github: async (): Promise<Reporter> => (await import('./github.ts')).github,
  sarif: async (): Promise<Reporter> => (await import('./sarif.ts')).sarif,
}

export const REPORTER_NAMES: readonly string[] = Object.keys(REPORTERS)
