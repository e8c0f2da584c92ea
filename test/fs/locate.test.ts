import fc from 'fast-check'
import { expect, test } from 'vitest'
import { locate, walk } from '../../src/fs/locate.ts'

const LINKS = { link: 'a', 'a/link': '/elsewhere', 'a/a/up': '../..', '\\~/link': '../a' }
const name = fc.constantFrom('a', 'a', 'link', 'up', '~', '.', '..', '', '...', '.a', 'a\\b')

test('the shortcut for plain paths agrees with the whole walk', () => {
  const paths = fc.tuple(
    fc.constantFrom('/s/box', '/s/box', '/s/box.home', '/s/boxes'),
    fc.array(name, { maxLength: 4 }),
  )
  fc.assert(
    fc.property(paths, fc.boolean(), ([top, names], follow) => {
      const options = { root: '/s/box', beside: ['~'], follow, readLink: (path) => LINKS[path] }
      const target = [top, ...names].join('/')
      expect(locate(target, options)).toEqual(walk(target, options))
    }),
    { seed: 1, numRuns: 3000 },
  )
})
