import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { sweep } from '../../src/index.ts'

const read = (file) => fs.readFileSync(file).toString()
const write = (file, text) => fs.writeFileSync(file, Buffer.from(text))

function replace(file, text) {
  write(`${file}.tmp`, text)
  fs.renameSync(`${file}.tmp`, file)
}

function withOpen(file, use) {
  const fd = fs.openSync(file, 'r+')
  try {
    use(fd)
  } finally {
    fs.closeSync(fd)
  }
}

const CASES = {
  error: {
    'read, then overwritten': (file) => write(file, read(file).toUpperCase()),
    'read, then overwritten with what varies': (file) => write(file, `${randomUUID()} ${read(file)}`),
    'read, removed and made again': (file) => {
      const text = read(file)
      fs.unlinkSync(file)
      write(file, text.toUpperCase())
    },
    'written over, then cut to its new length': (file) => {
      const text = read(file).slice(4).toUpperCase()
      withOpen(file, (fd) => {
        fs.writeFileSync(fd, text)
        fs.ftruncateSync(fd, text.length)
      })
    },
    'its backup is removed too soon': (file) => {
      fs.renameSync(file, `${file}.old`)
      const text = read(`${file}.old`)
      fs.unlinkSync(`${file}.old`)
      write(file, text.toUpperCase())
    },
    'started again where it cannot be appended to': (file) => {
      try {
        fs.appendFileSync(file, 'more')
      } catch (error) {
        write(file, '')
        throw error
      }
    },
  },
  warning: {
    'overwritten unread': (file) => write(file, 'new text'),
    'given another whole content after a failure': (file) => {
      read(file)
      try {
        fs.mkdirSync(`${file}.d`)
      } catch (error) {
        replace(file, 'it failed')
        throw error
      }
      replace(file, 'it worked well')
    },
  },
  nothing: {
    'replaced by a rename': (file) => replace(file, read(file).toUpperCase()),
    'replaced twice': (file) => {
      for (const more of ['one', 'two']) replace(file, more + read(file))
    },
    'replaced twice with what varies': (file) => {
      for (const more of ['one', 'two']) replace(file, `${more} ${Math.random()} ${read(file)}`)
    },
    'compacted, then appended to': (file) => {
      replace(file, read(file).toUpperCase())
      fs.appendFileSync(file, 'more')
    },
    'overwritten beside a copy': (file) => {
      write(`${file}.old`, read(file))
      write(file, 'new text')
    },
    'appended to': (file) => fs.appendFileSync(file, read(file)),
    patched: (file) => withOpen(file, (fd) => fs.writeFileSync(fd, read(file).slice(0, 4).toUpperCase())),
    consumed: (file) => {
      write(`${file}.out`, read(file).toUpperCase())
      fs.unlinkSync(file)
    },
  },
}

const rows = Object.entries(CASES).flatMap(([worst, cases]) =>
  Object.entries(cases).map(([name, act]) => [name, worst, act]),
)

test.each(rows)('a starting file that is %s: %s', async (_, worst, act) => {
  const { findings } = await sweep({ files: { notes: 'all of my notes' }, run: ({ dir }) => act(`${dir}/notes`) })
  expect(findings.find(({ kind }) => kind === 'not-atomic')?.severity ?? 'nothing').toBe(worst)
})
