// Runs every *.bench.mjs here, or those whose names are given. Each default-exports an async function that
// resolves to rows of { name, value, unit, atMost | atLeast, detail }. A row without a bound cannot fail.
import fs from 'node:fs'
import os from 'node:os'

const wanted = process.argv.slice(2)
const files = fs
  .readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith('.bench.mjs'))
  .filter((file) => wanted.length === 0 || wanted.includes(file.replace('.bench.mjs', '')))
if (files.length === 0) throw new Error(`no benchmark is named ${wanted.join(' or ')}`)

console.log(
  `Node ${process.version}, ${os.type()} ${os.release()}, ${os.availableParallelism()} × ${os.cpus()[0].model}`,
)
for (const file of files) {
  const { default: measure } = await import(`./${file}`)
  for (const { name, value, unit, atMost, atLeast, detail } of await measure()) {
    const met = value <= (atMost ?? Infinity) && value >= (atLeast ?? -Infinity)
    const target = atMost !== undefined ? ` (at most ${atMost})` : atLeast !== undefined ? ` (at least ${atLeast})` : ''
    console.log(`${target ? (met ? 'ok  ' : 'MISS') : '    '}  ${name}: ${value.toFixed(2)} ${unit}${target}`)
    if (detail) console.log(`        ${detail}`)
    if (!met) process.exitCode = 1
  }
}
