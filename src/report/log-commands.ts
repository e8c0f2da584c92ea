// A CI runner obeys commands that it finds in a job's output, so a user's text must not look like one.

/**
 * The first character of a command. GitHub takes `::name::` after any blanks at the start of a line. It takes `##[name]`
 * anywhere, as Azure does `##vso[` and TeamCity `##teamcity[`.
 */
const COMMAND_START = /(?=::)(?<=^[\s\p{Cf}]*):|#(?=#\w*\[)/gmu

const SPELLINGS = {
  text: (code: number) => `\\x${code.toString(16)}`,
  json: (code: number) => `\\u00${code.toString(16)}`,
  markup: (code: number) => `&#${code};`,
}

/** Spells the start of each command as an escape. In JSON and in markup, a parser gives the same text back. */
export function withoutCommands(text: string, format: keyof typeof SPELLINGS = 'text'): string {
  return text.replace(COMMAND_START, (character) => SPELLINGS[format](character.charCodeAt(0)))
}
