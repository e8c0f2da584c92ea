import { expect, test } from 'vitest'
import { sweep } from '../../src/index.ts'
import { kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend, lacksProgram } from '../support/needs.ts'

const READS = "let text = ''; try { text = fs.readFileSync('in', 'latin1') } catch (error) { if (CASE) throw error }"
const COPIES = `${READS}; fs.writeFileSync('out', text)`
const STATS = "let size = 0; try { size = fs.statSync('in').size } catch {}"

test.each([
  ['only EINTR', COPIES.replace('CASE', "error.code !== 'EINTR'"), { ops: 'read' }, 'data-loss (warning)'],
  ['EINTR, asked for', COPIES.replace('CASE', "error.code !== 'EINTR'"), { ops: 'read', errors: 'EINTR' }, 'data-loss'],
  ['EINTR and EIO', COPIES.replace('CASE', 'false'), { ops: 'read' }, 'data-loss'],
  ['only a read-only close', COPIES.replace('CASE', 'false'), { ops: 'close' }, 'data-loss (warning)'],
  ['an optional field', `${STATS}; fs.writeFileSync('out', size + ' body')`, { ops: 'stat' }, 'data-loss (warning)'],
  ['a stat that cuts short', `${STATS}; fs.writeFileSync('out', 'x'.repeat(size + 1))`, { ops: 'stat' }, 'data-loss'],
  [
    'a stat that skips an input',
    `${STATS}; fs.writeFileSync('out', size ? fs.readFileSync('in', 'utf8') : 'none')`,
    { ops: 'stat' },
    'data-loss',
  ],
  [
    'a probe that cannot open its input',
    "let size = 0; try { fs.closeSync(fs.openSync('in')); size = 4 } catch {} fs.writeFileSync('out', size + fs.readFileSync('in', 'utf8'))",
    { ops: 'open' },
    'data-loss (warning)',
  ],
  [
    'skipped with a message',
    "try { fs.copyFileSync('in', 'out') } catch { console.error('skipped out') }",
    { ops: 'open' },
    'data-loss (warning)',
  ],
  [
    'skipped with a line that says nothing',
    "try { fs.copyFileSync('in', 'out') } catch { console.error('Saved.') }",
    { ops: 'open' },
    'data-loss',
  ],
  ['skipped in silence', "try { fs.copyFileSync('in', 'out') } catch {}", { ops: 'open' }, 'data-loss'],
  [
    'damaged with a message',
    "try { fs.writeFileSync('out', 'text') } catch { console.error('out failed') }",
    { ops: 'write' },
    'data-loss',
  ],
  [
    'a further line',
    `${STATS}; if (!size) console.log('no size'); console.log('done')`,
    { ops: 'stat' },
    'wrong-result (warning)',
  ],
  ['another line', `${STATS}; console.log(size)`, { ops: 'stat' }, 'wrong-result'],
])('%s', async (_, body, settings, kind) => {
  const run = moduleWith(`export default () => { ${body} }`)
  expect(kindsOf(await sweep({ files: { in: 'text' }, run, sweep: settings }))).toEqual([kind])
})

test.each(['memfs', 'real'])('an inode number in a file is no lost data on %s', async (backend) => {
  const run = moduleWith(`export default () => {
    try { fs.writeFileSync('a', 'text') } catch { fs.renameSync('a', 'bad'); try { fs.writeFileSync('a', 'text') } finally { fs.rmSync('bad') } }
    fs.writeFileSync('index', 'a ' + fs.statSync('a').ino)
  }`)
  expect(await sweep({ run, backend, sweep: { ops: 'write', errors: 'EIO' } })).toMatchObject({ status: 'passed' })
})

const CLOSES_AGAIN =
  'use POSIX; $fd = POSIX::creat("a", 0644); POSIX::close($fd) and exit; BETWEEN; POSIX::close($fd); AFTER; exit 1'

test.skipIf((await lacksBackend('ptrace')) || lacksProgram('perl')).each([
  ['', '', 'double-close (warning)'],
  ['$other = POSIX::open(".")', 'POSIX::close($other)', 'double-close'],
])('a second close in one thread, with "%s" between', async (between, after, kind) => {
  const command = ['perl', '-e', CLOSES_AGAIN.replace('BETWEEN', between).replace('AFTER', after)]
  expect(kindsOf(await sweep({ run: { command }, sweep: { ops: 'close' } }))).toEqual([kind])
})
