import { constants } from 'node:fs'
import util from 'node:util'
import { RUNTIME_BUGS } from '../../../../workloads/node-bugs.ts'
import { shownPath } from '../binding-values.ts'
import { ownedPath, perform } from '../dispatch.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { FinalError, unlessErrno, uvError } from '../libuv/uv-error.ts'
import type { Patches } from '../patches.ts'
import { orAbort } from './native-errors.ts'
import { readToEnd } from './whole-files.ts'

const CHUNK = 8192

/** Node reports any failure to open the file as ENOENT, and any failure to read it as an invalid argument. */
function readEnvFile(run: InterposedRun, path: string): string {
  const { uv } = run
  const fd = unlessErrno(() => uv.open(path, constants.O_RDONLY, 0))
  if (fd === undefined) throw new FinalError(uvError('ENOENT', 'open', shownPath(path)))
  try {
    const text = unlessErrno(() => readToEnd(uv, fd, CHUNK).toString())
    if (text !== undefined) return text
    const error = new TypeError(`Contents of '${shownPath(path)}' should be a valid string.`)
    throw new FinalError(Object.assign(error, { code: 'ERR_INVALID_ARG_TYPE' }))
  } finally {
    orAbort(run, RUNTIME_BUGS.abortInEnvFile, () => uv.close(fd))
  }
}

export function patchLoadEnvFile(patches: Patches): void {
  patches.wrap(
    process,
    'loadEnvFile',
    (native) =>
      function loadEnvFile(given: unknown = undefined) {
        const { run, path = '' } = ownedPath(given ?? '.env') ?? {}
        if (!run) return native(given)
        const text = perform(run, { syscall: 'open', work: () => readEnvFile(run, path) }) as string
        for (const [name, value] of Object.entries(util.parseEnv(text)))
          if (!Object.hasOwn(process.env, name)) process.env[name] = value
      },
  )
}
