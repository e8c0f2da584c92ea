import fs from 'node:fs'
import { mustRun } from './support.mjs'

/** Makes a git repository whose commits change five files in turn. */
export function writeRepository(cwd, commits) {
  fs.mkdirSync(cwd, { recursive: true })
  const git = (...args) => mustRun(['git', ...args], { cwd })
  git('init')
  for (const key of ['user.name', 'user.email']) git('config', key, 'bench')
  for (let commit = 0; commit < commits; commit++) {
    fs.writeFileSync(`${cwd}/${commit % 5}.txt`, `version ${commit}\n`.repeat(100))
    git('add', '.')
    git('commit', '-m', `version ${commit}`)
  }
}
