import { eastAsianWidth } from 'get-east-asian-width'

/** What a reader sees as characters: a letter with its accents, or an emoji with its modifiers. */
export function graphemes(text: string): string[] {
  return Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment)
}

function columnsOf(cluster: string): number {
  if (/^[\p{M}\p{Default_Ignorable_Code_Point}]+$/u.test(cluster)) return 0
  return /\p{Emoji_Presentation}|\ufe0f/u.test(cluster) ? 2 : eastAsianWidth(cluster.codePointAt(0) ?? 0)
}

/** How many terminal columns a text without control characters takes. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length
  return graphemes(text).reduce((sum, cluster) => sum + columnsOf(cluster), 0)
}
