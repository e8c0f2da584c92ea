// This script confines its process with Landlock, and then replaces itself with a program. See `landlock.ts`.
import fs from 'node:fs'
import { constants } from 'node:os'
import koffi from 'koffi'
import { errnoName } from '../fs/errno.ts'
import { O_PATH } from '../fs/linux-flags.ts'
import { type Confinement, HIDDEN } from './landlock.ts'

/** These numbers are the same on every processor. */
const CALLS = { createRuleset: 444, addRule: 445, restrictSelf: 446 }
/**
 * The restricted rights are REMOVE_DIR, REMOVE_FILE, REFER and TRUNCATE. Writing stays allowed, since Landlock has no
 * separate right to append.
 */
const RIGHTS = (1n << 4n) | (1n << 5n) | (1n << 13n) | (1n << 14n)
const RULE_PATH_BENEATH = 1
const PR_SET_NO_NEW_PRIVS = 38
const F_SETFD = 2
const CANNOT_EXECUTE = 126

const libc = koffi.load(null)
const withPointerFirst = libc.func('long syscall(long number, void *, long, long)')
const withPointerThird = libc.func('long syscall(long number, long, long, void *, long)')

function check(what: string, result: number): number {
  if (result >= 0) return result
  fs.writeSync(2, `iofault: ${what} failed with ${errnoName(koffi.errno())}\n`)
  return process.exit(CANNOT_EXECUTE)
}

function restrict(folders: readonly string[]): void {
  const rights = BigUint64Array.of(RIGHTS)
  const ruleset = check('Landlock', withPointerFirst(CALLS.createRuleset, rights, rights.byteLength, 0))
  for (const folder of folders.filter((each) => fs.statSync(each, { throwIfNoEntry: false })?.isDirectory())) {
    const rule = BigUint64Array.of(RIGHTS, BigInt(fs.openSync(folder, O_PATH)))
    check(`Landlock on ${folder}`, withPointerThird(CALLS.addRule, ruleset, RULE_PATH_BENEATH, rule, 0))
  }
  check('prctl', libc.func('int prctl(int, long, long, long, long)')(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
  check('Landlock', withPointerThird(CALLS.restrictSelf, ruleset, 0, null, 0))
}

const [given = '', ...argv] = process.argv.slice(2)
const { program, folders, fds } = JSON.parse(given) as Confinement
const variables = Object.entries(process.env).flatMap(([name, value]) =>
  name.startsWith(HIDDEN) ? `${name.slice(HIDDEN.length)}=${value}` : [],
)
restrict(folders)
// Node marks inherited descriptors as close-on-exec and ignores two signals. Undo both for the program.
for (const fd of fds) libc.func('int fcntl(int, int, long)')(fd, F_SETFD, 0)
for (const signal of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ])
  libc.func('void *signal(int, void *)')(signal, null)
const execve = libc.func('int execve(const char *path, const char **argv, const char **env)')
check(`starting ${program}`, execve(program, [...argv, null], [...variables, null]))
