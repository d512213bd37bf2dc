import { typeOf } from './analysis.ts'
import type { Call, Expression, Path, Span } from './ast.ts'
import { ANY_NODE } from './node-test-parser.ts'
import type { Scanner } from './scanner.ts'
import { type FunctionName, SIGNATURES, type Signature } from './signatures.ts'

function contextNode({ start, end }: Span): Path {
  const self = { deep: false, axis: 'self', test: ANY_NODE, predicates: [], start, end } as const
  return { type: 'path', from: 'context', steps: [self], start, end }
}

function describeArity({ least, most }: Signature): string {
  if (most === Infinity) return `at least ${least} arguments`
  if (most === 0) return 'no arguments'
  return `${least === most ? most : `${least} or ${most}`} ${most === 1 ? 'argument' : 'arguments'}`
}

export function requireNodes(scanner: Scanner, expression: Expression, user: string, hint?: string): void {
  const type = typeOf(expression)
  if (type !== 'nodes') throw scanner.error(`${user} needs nodes, but this is a ${type}.`, expression.start, hint)
}

/** Builds a call, if its arguments fit the function's signature. */
export function checkedCall(scanner: Scanner, name: FunctionName, args: Expression[], start: number): Call {
  const signature = SIGNATURES[name]
  const end = scanner.tokenEnd
  if (args.length < signature.least || args.length > signature.most) {
    throw scanner.error(`${name}() takes ${describeArity(signature)}, but has ${args.length}.`, start)
  }
  if (args.length === 0 && signature.defaultsToContext) args.push(contextNode({ start, end }))
  if (signature.takesNodes) requireNodes(scanner, args[0], `${name}()`, 'Give it a path, without quotes.')
  const computed = signature.takesLiterals && args.find((arg, index) => index > 0 && arg.type !== 'string')
  if (computed) throw scanner.error(`This argument of ${name}() must be a string in quotes.`, computed.start)
  return { type: 'call', name, args, start, end }
}
