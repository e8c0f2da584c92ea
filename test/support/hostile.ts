/** This text has markup, terminal escapes, workflow commands, a bidirectional override and a byte that is not UTF-8. */
export const HOSTILE =
  '<img src=x onerror="alert(1)">]]>&\x1b[2J\x07\x9b\r\n::error::forged%0A ##[error]old ##vso[task.complete]\u202e\udcff'

/** These files make a failing scenario that has `HOSTILE` in its name, a path, its error and its output. */
export const hostileFiles = {
  'hostile.yml': JSON.stringify({
    name: HOSTILE,
    run: { module: './hostile.mjs', args: HOSTILE.replace('\udcff', '') },
    faults: { op: 'write', error: 'EIO' },
    expect: { stdout: 'quiet' },
  }),
  'hostile.mjs': `import fs from 'node:fs'
export default ({ args }) => {
  console.log(args)
  console.error(args)
  try {
    fs.writeSync(fs.openSync(args, 'w'), 'text')
  } catch {
    throw new Error(args)
  }
}`,
}
