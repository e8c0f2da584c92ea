import { spawn } from 'node:child_process'
import type { Socket } from 'node:net'
import { IS_WINDOWS } from '../fs/system-paths.ts'

/** Keeps the list that it is sent, and at the end of its input kills each process group on it. */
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
 * Has a process group killed when this process ends, even by SIGKILL, and even if the group spins and reads nothing.
 * Call the returned function, once, when the group has gone, since its id may be given to another.
 */
export function killWithUs(group: number | undefined): () => void {
  if (group === undefined || IS_WINDOWS) return () => undefined
  watcher ??= startWatcher()
  watcher.write(`+ ${group}\n`)
  return () => void watcher?.write(`- ${group}\n`)
}
