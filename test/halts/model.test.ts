import { describe, expect, test } from 'vitest'
import { O_CREAT, O_DSYNC, O_SYNC, O_WRONLY, outcomes, PAGE, record } from './record.ts'

const OLD = { a: 'old' }
const names = (tree) => Object.keys(tree).join(' ')
const pages = (...bytes) => bytes.map((byte) => byte.repeat(PAGE)).join('')

function replace({ save, sync, fs }, { file = false, directory = false } = {}) {
  save('tmp', 'new')
  if (file) sync('tmp')
  fs.rename('tmp', 'a')
  if (directory) sync('.')
}

describe('what was seen on ext4, xfs or btrfs', () => {
  test.each([
    ['truncate and write', OLD, ({ open, write }) => write(open('a'), 'new'), ['', '___', 'new', 'old']],
    ['a rename over an old file, with no sync', OLD, replace, ['', '___', 'new', 'old']],
    ['the same, to a new name', {}, replace, ['', '___', 'absent', 'new']],
    ['the same, with only the directory synced', OLD, (io) => replace(io, { directory: true }), ['', '___', 'new']],
    ['a file synced, then renamed', OLD, (io) => replace(io, { file: true }), ['new', 'old']],
    ['file and directory synced', OLD, (io) => replace(io, { file: true, directory: true }), ['new']],
    ['a short append', OLD, ({ append }) => append('a', 'x'.repeat(100)), ['old', 'old[_×100]', 'old[x×100]']],
  ])('%s', (_, files, workload, expected) => {
    expect(outcomes(files, workload, 'a')).toEqual(expected)
  })

  test('a long append is old, short, or has a hole', () => {
    expect(outcomes({ a: '' }, ({ append }) => append('a', pages('x', 'y')), 'a')).toEqual([
      '',
      '[_×4096]',
      '[_×4096][y×4096]',
      '[_×8192]',
      '[x×4096]',
      '[x×4096][_×4096]',
      '[x×4096][y×4096]',
    ])
  })

  test('a file that is created and synced is there, with no directory sync', () => {
    function workload({ fs, save, sync }) {
      fs.mkdir('d', 0o755)
      save('d/a', 'new')
      sync('d/a')
    }
    expect(outcomes({}, workload, 'd/a')).toEqual(['new'])
  })

  test('of two new files with the second synced, the first may be empty or absent', () => {
    function workload({ save, sync }) {
      save('a', '1')
      save('b', '2')
      sync('b')
    }
    expect(outcomes({}, workload, ({ a, b }) => `${a},${b}`)).toEqual([',2', '1,2', '_,2', 'undefined,2'])
  })

  test('unlink, then create', () => {
    function workload({ fs, save }) {
      fs.unlink('a')
      save('a', 'new')
    }
    expect(outcomes(OLD, workload, 'a')).toEqual(['', '___', 'absent', 'new', 'old'])
  })
})

describe('what a harsher model would accuse', () => {
  test('a torn write leaves the rest of its sector alone', () => {
    function workload({ append, sync, patch }) {
      append('a', '+synced')
      sync('a')
      patch('a', 'N', 1)
    }
    expect(outcomes(OLD, workload, 'a')).toEqual(['oNd+synced', 'old+synced'])
  })

  test('names reach the disk in order', () => {
    function workload({ fs }) {
      fs.rename('next', 'current')
      fs.unlink('stale')
    }
    expect(outcomes({ next: '2', stale: '1' }, workload, names)).toEqual(['current', 'current stale', 'next stale'])
  })

  test('a rename leaves one name or the other', () => {
    expect(outcomes({ 'd/a': '1' }, ({ fs }) => fs.rename('d/a', 'b'), names)).toEqual(['b d', 'd d/a'])
  })

  test('a log that rolls over needs no directory sync', () => {
    function workload({ fs, save, sync }) {
      save('2.log', 'new')
      sync('2.log', true)
      fs.unlink('1.log')
    }
    expect(outcomes({ '1.log': 'old' }, workload, names)).toEqual(['1.log 2.log', '2.log'])
  })

  test.each([
    [false, ['', 'journal']],
    [true, ['']],
  ])('with the directory synced: %s, a removed journal leaves %j', (isSynced, expected) => {
    function workload({ fs, sync }) {
      fs.unlink('journal')
      if (isSynced) sync('.', true)
    }
    expect(outcomes({ journal: 'x' }, workload, names)).toEqual(expected)
  })
})

describe('the rules', () => {
  test.each([
    ['fsync saves', false, ['b']],
    ['fdatasync does not save', true, ['a', 'b']],
  ])('%s an earlier rename of the file', (_, dataOnly, expected) => {
    function workload({ fs, sync }) {
      fs.rename('a', 'b')
      sync('b', dataOnly)
    }
    expect(outcomes(OLD, workload, names)).toEqual(expected)
  })

  test('a forced change brings along the earlier changes to its names', () => {
    function workload({ fs, save, sync }) {
      fs.rename('a', 'backup')
      save('a', 'new')
      sync('a')
    }
    expect(outcomes(OLD, workload, JSON.stringify)).toEqual(['{"a":"new","backup":"old"}'])
  })

  test('a directory is not removed before what was moved out of it', () => {
    function workload({ fs, sync }) {
      fs.rename('d/a', 'e/a')
      fs.rmdir('d')
      sync('.')
    }
    expect(outcomes({ 'd/a': '1', e: null }, workload, names)).toEqual(['e e/a'])
  })

  test('a directory does not end up inside itself', () => {
    function workload({ fs, sync }) {
      fs.rename('d/e/f', 'g/f')
      fs.rename('d', 'g/f/d')
      sync('.')
    }
    expect(outcomes({ 'd/e/f': null, g: null }, workload, names)).toEqual(['g g/f g/f/d g/f/d/e'])
  })

  test('a page holds any one of its versions', () => {
    function workload({ patch }) {
      patch('a', '1', 0)
      patch('a', '2', 2)
    }
    expect(outcomes(OLD, workload, 'a')).toEqual(['1l2', '1ld', 'old'])
  })

  test('a write after a truncation shows only with it', () => {
    function workload({ fs, patch }) {
      fs.truncate('a', 2)
      patch('a', 'N', 0)
    }
    expect(outcomes(OLD, workload, 'a')).toEqual(['Nl', 'ol', 'old'])
  })

  test('a sync does not cover a write that returned after it began', () => {
    function workload({ open, write, descriptor, begin, end }) {
      const fd = open('a', O_WRONLY)
      write(fd, '1')
      const sync = begin({ op: 'sync', descriptor: descriptor(fd) })
      write(fd, '2')
      end(sync)
    }
    expect(outcomes(OLD, workload, 'a')).toEqual(['12d', '1ld'])
  })

  test('a sync that fails saves nothing', () => {
    function workload({ open, write, descriptor, begin, end }) {
      const fd = open('a', O_WRONLY)
      write(fd, '1')
      end(begin({ op: 'sync', descriptor: descriptor(fd) }), 'EINVAL')
    }
    expect(outcomes(OLD, workload, 'a')).toEqual(['1ld', 'old'])
  })

  test.each([O_SYNC, O_DSYNC])('a write with flags %i is synced, with the creation of its file', (flag) => {
    expect(outcomes({}, ({ open, write }) => write(open('a', O_WRONLY | O_CREAT | flag), 'new'), 'a')).toEqual(['new'])
  })

  test('such a write saves no other page, and can be torn until it returns', () => {
    function workload({ open, write, patch }) {
      patch('a', pages('x'), 0)
      write(open('a', O_WRONLY | O_SYNC), pages('y'), PAGE)
    }
    const files = { a: pages('o', 'o') }
    expect(outcomes(files, workload, 'a')).toEqual(['[o×4096][y×4096]', '[x×4096][y×4096]'])
    const { trees, shown } = record(files, ({ open, write }) => write(open('a', O_WRONLY | O_SYNC), pages('x', 'y')))
    expect(trees().map(shown)).toContainEqual({ a: '[x×4096][o×4096]' })
  })

  test('an exchange swaps both names at once', () => {
    const workload = ({ begin, end }) => end(begin({ op: 'rename', path: 'a', dest: 'd', exchange: true }))
    expect(outcomes({ a: '1', 'd/b': '2' }, workload, JSON.stringify)).toEqual([
      '{"a":"/","a/b":"2","d":"1"}',
      '{"a":"1","d":"/","d/b":"2"}',
    ])
  })

  test('what comes from outside the sandbox comes whole', () => {
    function workload({ fs, backend, append }) {
      backend.mkdir('/outside/d', 0o755)
      backend.write(backend.open('/outside/d/b', O_WRONLY | O_CREAT, 0o644), Buffer.from('in'), null)
      fs.rename('/outside/d', 'd')
      fs.rename('a', '/outside/a')
      append('d/b', '+')
    }
    expect(outcomes(OLD, workload, ({ a, 'd/b': b }) => `${a} ${b}`)).toEqual([
      'old in',
      'old undefined',
      'undefined in',
      'undefined in+',
      'undefined in_',
    ])
  })
})
