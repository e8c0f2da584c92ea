import { parse } from '@babel/parser'
import type { SyntaxNode } from './syntax.ts'

/** Returns undefined if the file cannot be parsed as JavaScript or TypeScript. */
export function parseSource(file: string, text: string): SyntaxNode | undefined {
  const isTypeScript = /\.[cm]?tsx?$/.test(file)
  try {
    const { program } = parse(text, {
      sourceType: 'unambiguous',
      errorRecovery: true,
      attachComment: false,
      allowReturnOutsideFunction: true,
      allowAwaitOutsideFunction: true,
      plugins: [
        'decorators-legacy',
        ...(isTypeScript ? ['typescript' as const] : []),
        ...(isTypeScript && !file.endsWith('x') ? [] : ['jsx' as const]),
      ],
    })
    return program as unknown as SyntaxNode
  } catch {
    return undefined
  }
}
