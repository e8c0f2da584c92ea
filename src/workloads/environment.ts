import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { HOME, TMPDIR, toAbsolute } from '../fs/layout.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import type { RunRequest } from '../run/engine.ts'
import type { RunConfig } from '../run/workload.ts'
import { checkpointFileOf } from '../sandbox/scratch.ts'
import { HOME_FOLDERS } from '../sandbox/start-tree.ts'

/** Maps each variable that locates a toolchain's installation to its default path under the home folder. */
const INSTALLATIONS = {
  ASDF_DATA_DIR: '.asdf',
  CARGO_HOME: '.cargo',
  COREPACK_HOME: '.cache/node/corepack',
  FNM_DIR: '.local/share/fnm',
  GOPATH: 'go',
  MISE_DATA_DIR: '.local/share/mise',
  NVM_DIR: '.nvm',
  PYENV_ROOT: '.pyenv',
  PYTHONUSERBASE: '.local',
  RBENV_ROOT: '.rbenv',
  RUSTUP_HOME: '.rustup',
  VOLTA_HOME: '.volta',
}

function forHome(home: string): Record<string, string> {
  const installed = Object.entries(INSTALLATIONS)
    .map(([name, folder]) => [name, path.join(os.homedir(), folder)] as const)
    .filter(([name, folder]) => !process.env[name] && fs.existsSync(folder))
  const folders = Object.entries(HOME_FOLDERS).map(([name, folder]) => [name, path.join(home, folder)])
  const ofWindows = IS_WINDOWS && { USERPROFILE: home, HOMEDRIVE: home.slice(0, 2), HOMEPATH: home.slice(2) }
  return { HOME: home, ...ofWindows, ...Object.fromEntries([...installed, ...folders]) }
}

/** Returns the variables that make `folder` the temporary folder. */
export const forTemporaryFolder = (folder: string): Record<string, string> => ({
  TMPDIR: folder,
  ...(IS_WINDOWS && { TEMP: folder, TMP: folder }),
})

/**
 * Returns the variables that a run in this sandbox gets on top of iofault's environment.
 * A client gets its server's folders.
 */
export function environmentOf(
  config: Pick<RunConfig, 'tree' | 'workload'>,
  root: string,
  { env, serverDir }: Pick<RunRequest, 'env' | 'serverDir'> = {},
): Record<string, string> {
  const { workload } = config
  const { beside = [] } = config.tree
  const layout = { root: serverDir ?? root, beside }
  return {
    IOFAULT_CHECKPOINT: checkpointFileOf(root),
    // Node would write its compile cache to the temporary folder, from native code.
    ...(beside.includes(TMPDIR) && {
      ...forTemporaryFolder(toAbsolute(TMPDIR, layout)),
      NODE_DISABLE_COMPILE_CACHE: '1',
    }),
    ...(beside.includes(HOME) && forHome(toAbsolute(HOME, layout))),
    ...('env' in workload && workload.env),
    ...env,
  }
}
