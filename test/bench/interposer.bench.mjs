import fs from 'node:fs'
import { withFaults } from 'iofault'
import { inMs, scratchFolder } from './support.mjs'

const CHUNKS = 1000
const ROUNDS = 31
const chunk = Buffer.alloc(64 * 1024, 1)

/** Each form returns the milliseconds that it takes to write a file in chunks and read it back. */
const FORMS = {
  synchronous(file) {
    const fd = fs.openSync(file, 'w+')
    const start = performance.now()
    for (let index = 0; index < CHUNKS; index++) fs.writeSync(fd, chunk)
    for (let index = 0; index < CHUNKS; index++) fs.readSync(fd, chunk, 0, chunk.length, index * chunk.length)
    const elapsed = performance.now() - start
    fs.closeSync(fd)
    fs.unlinkSync(file)
    return elapsed
  },
  async promises(file) {
    const handle = await fs.promises.open(file, 'w+')
    const start = performance.now()
    for (let index = 0; index < CHUNKS; index++) await handle.write(chunk)
    for (let index = 0; index < CHUNKS; index++) await handle.read(chunk, 0, chunk.length, index * chunk.length)
    const elapsed = performance.now() - start
    await handle.close()
    fs.unlinkSync(file)
    return elapsed
  },
}

export default async function measure() {
  const folder = scratchFolder()
  const idle = { backend: 'real', faults: { op: ['read', 'write'], path: '*.bin', nth: 1e9, error: 'EIO' } }
  const rows = []
  for (const [form, transfer] of Object.entries(FORMS)) {
    const samples = { plain: [], interposed: [] }
    for (let round = 0; round < ROUNDS; round++) {
      samples.plain.push(await transfer(`${folder}/a.bin`))
      const { result, trace } = await withFaults(idle, ({ dir }) => transfer(`${dir}/a.bin`))
      if (trace.length < 2 * CHUNKS) throw new Error('the calls went around the interposer')
      samples.interposed.push(result)
    }
    const [plain, interposed] = Object.values(samples).map((values) => values.sort((a, b) => a - b)[ROUNDS >> 1])
    const name = `64 KiB ${form} reads and writes on real, time against plain node:fs`
    rows.push({ name, value: interposed / plain, unit: 'times', atMost: 1.25, detail: inMs({ plain, interposed }) })
  }
  return rows
}
