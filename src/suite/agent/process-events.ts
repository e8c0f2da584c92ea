// This module watches a test's crashes and output. It patches `process.emit`, because the runners have their own
// listeners for crash events, and Jest removes all other listeners.
import type { Patches } from '../../backends/node/interposer/patches.ts'
import type { Untyped } from '../../os/read-closures.ts'
import type { CrashCause } from '../../run/endings.ts'

export function watchCrashes(
  patches: Patches,
  onCrash: (how: CrashCause, error: unknown, promise?: unknown) => void,
): void {
  patches.watch(process, 'emit', ([event, error, detail]) => {
    if (event === 'unhandledRejection') onCrash('unhandled rejection', error, detail)
    if (event === 'uncaughtExceptionMonitor' && detail !== 'unhandledRejection') onCrash('uncaught exception', error)
  })
}

/** A runner may have a `console` of its own for the tests, which does not write to the process's streams. */
export function watchOutput(patches: Patches, { console }: typeof globalThis, onText: (text: string) => void): void {
  const textOf = (value: Untyped): string =>
    typeof value === 'string' ? value : typeof value?.message === 'string' ? value.message : ''
  for (const method of ['debug', 'log', 'info', 'warn', 'error'])
    patches.watch(console, method, (args) => onText(`${args.map(textOf).join(' ')}\n`))
  for (const stream of [process.stdout, process.stderr])
    patches.watch(stream, 'write', ([chunk]) => onText(textOf(chunk)))
}
