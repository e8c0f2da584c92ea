import { escapeMarkup } from '../text.ts'

/** Wraps text that is already HTML, and must not be escaped again. */
export class Markup {
  readonly html: string

  constructor(html: string) {
    this.html = html
  }
}

export type Children = Markup | string | number | false | undefined | readonly Children[]

function htmlOf(content: Children): string {
  if (content instanceof Markup) return content.html
  if (Array.isArray(content)) return content.map(htmlOf).join('')
  return content === undefined || content === false ? '' : escapeMarkup(String(content))
}

/** This template tag escapes every value that is not already `Markup`. */
export function markup(parts: TemplateStringsArray, ...values: Children[]): Markup {
  return new Markup(parts.map((part, index) => part + htmlOf(values[index])).join(''))
}
