// Node and the runners load their plug-ins from files. Each of these stub files only delegates to the agent.
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { bundledEntry } from '../os/bundled-entry.ts'
import { AGENT_KEY } from './protocol.ts'

const AGENT = `globalThis[Symbol.for('${AGENT_KEY}')]`

const STUBS = {
  'start.mjs': () => `import ${JSON.stringify(pathToFileURL(bundledEntry('test-agent')))}\nawait ${AGENT}.start()`,
  'jest-runner.cjs': () => `module.exports = ${AGENT}.plugIns.jestRunner`,
  'jest-sequencer.cjs': () => `module.exports = ${AGENT}.plugIns.JestSequencer`,
  'vitest-runner.mjs': () => `export default await ${AGENT}.plugIns.vitestRunner()`,
}

/** The stubs lie in a `node_modules` folder, because the runners do not compile files there. */
export const stubFile = (folder: string, name: keyof typeof STUBS): string => path.join(folder, 'node_modules', name)

export function writeStubs(folder: string): void {
  fs.mkdirSync(path.join(folder, 'node_modules'), { recursive: true })
  for (const [name, textOf] of Object.entries(STUBS)) fs.writeFileSync(stubFile(folder, name as never), `${textOf()}\n`)
}
