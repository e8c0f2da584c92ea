import fs from 'node:fs'
import { execa } from 'execa'
import { ROOT } from './folder.ts'

const { devDependencies } = JSON.parse(fs.readFileSync(`${ROOT}/package.json`, 'utf8'))
export const asOurs = (name) => `${name}@${devDependencies[name]}`

// The variables that `npm run` adds are removed, because they would lead npm and npx back to this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_[a-z]|INIT_CWD|VITEST)/.test(name)),
)
env.PATH = env.PATH.split(':')
  .filter((folder) => !folder.includes('node_modules/.bin'))
  .join(':')

export const shellIn = (cwd, more = {}) => execa({ cwd, env: { ...env, ...more }, extendEnv: false })

/** Packs this checkout into an empty folder, and returns the tarball's path. */
export async function packInto(folder) {
  await shellIn(ROOT)`npm pack --pack-destination ${folder}`
  return `${folder}/${fs.readdirSync(folder)[0]}`
}
