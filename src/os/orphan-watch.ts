import { spawn } from 'node:child_process'
import type { Socket } from 'node:net'
import { IS_WINDOWS } from '../fs/system-paths.ts'

/** This script keeps a list of process groups, and kills each of them when its input ends. */
const WATCHER = `
groups=' '
while read -r change group; do
  case $change in
    +) groups="$groups$group " ;;
    -) groups="\${groups%% $group *} \${groups#* $group }" ;;
  esac
done
for group in $groups; do kill -KILL -$group; done`

let watcher: Socket | undefined

function startWatcher(): Socket {
  const child = spawn('/bin/sh', ['-c', WATCHER], { stdio: ['pipe', 'ignore', 'ignore'], detached: true, cwd: '/' })
  child.on('error', () => undefined).unref()
  return (child.stdin as Socket).on('error', () => undefined).unref()
}

/**
 * Arranges for a process group to be killed when this process ends. That works even after a SIGKILL, and even if the
 * group is in a busy loop and reads nothing. Call the returned function once when the group is gone, since its id may
 * be reused.
 */
export function killWithUs(group: number | undefined): () => void {
  if (group === undefined || IS_WINDOWS) return () => undefined
  watcher ??= startWatcher()
  watcher.write(`+ ${group}\n`)
  return () => void watcher?.write(`- ${group}\n`)
}
