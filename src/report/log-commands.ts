// A CI runner obeys commands that it finds in a job's output, so a user's text must not look like one.

/**
 * Matches the first character of a command. GitHub accepts `::name::` at the start of a line, after any blanks.
 * GitHub's `##[name]`, Azure's `##vso[` and TeamCity's `##teamcity[` are accepted anywhere in a line.
 */
const COMMAND_START = /(?=::)(?<=^[\s\p{Cf}]*):|#(?=#\w*\[)/gmu

const SPELLINGS = {
  text: (code: number) => `\\x${code.toString(16)}`,
  json: (code: number) => `\\u00${code.toString(16)}`,
  markup: (code: number) => `&#${code};`,
}

/** Escapes the first character of each command. In JSON and in markup, a parser restores the original text. */
export function withoutCommands(text: string, format: keyof typeof SPELLINGS = 'text'): string {
  return text.replace(COMMAND_START, (character) => SPELLINGS[format](character.charCodeAt(0)))
}
