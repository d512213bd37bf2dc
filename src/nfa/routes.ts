import { DESCEND as DESCEND_LABEL, type Plan } from '../plan/plan.ts'
import { ANCHOR, BY_INTEGER, BY_TEXT, DESCEND, type Link, operation, PARENT, type Route, tokenKey } from './links.ts'

/** Notes the set that a later `Return` goes back to. */
export const DEPARTURE = { kind: 'departure' } as const

/** The way back from a step of a predicate. It never empties a set, so a route need not end with it. */
export interface Return {
  readonly kind: 'return'
  readonly code: number
}

export interface Choice {
  readonly kind: 'choice'
  readonly options: readonly (readonly Piece[])[]
}

/** A query as it is translated, before its choices are multiplied out into routes. */
export type Piece = Link | typeof DEPARTURE | Return | Choice

function withoutChoices(pieces: readonly Piece[]): (readonly Piece[])[] {
  const at = pieces.findIndex((piece) => piece.kind === 'choice')
  const choice = at < 0 ? undefined : pieces[at]
  if (choice?.kind !== 'choice') return [pieces]
  return choice.options.flatMap((option) => withoutChoices(pieces.toSpliced(at, 1, ...option)))
}

function routeOf(pieces: readonly Piece[]): Route {
  const route: Link[] = []
  const departures: number[] = []
  let needed = 0
  for (const piece of pieces) {
    if (piece.kind === 'departure') departures.push(route.length)
    else if (piece.kind === 'return') route.push(operation(piece.code, piece.code === PARENT ? 0 : departures.pop()))
    else if (piece.kind !== 'choice') needed = route.push(piece)
  }
  while (route.length > needed) route.pop()
  return route
}

export function routesOf(pieces: readonly Piece[]): Route[] {
  return withoutChoices(pieces).map(routeOf)
}

export function routeOfPlan({ path, anchor }: Plan): Route {
  const route = path.map((text): Link => (text === DESCEND_LABEL ? operation(DESCEND) : { kind: BY_TEXT, text }))
  if (anchor === undefined) return route
  const key = tokenKey(anchor.token)
  return [...route, operation(ANCHOR), { kind: BY_TEXT, text: anchor.selector }, { kind: BY_INTEGER, key }]
}
