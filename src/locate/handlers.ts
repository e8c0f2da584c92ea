// These functions read the source at one frame, to see what it does with an error from its call.
import type { Position } from './source-file.ts'
import { everyNode, findNode, holds, isCall, isFunction, type SyntaxNode } from './syntax.ts'

/** These methods only print or format their arguments. */
const LOGGING = /^(log|warn|error|info|debug|trace|write|verbose|silly|stringify)$/

const methodOf = ({ callee }: SyntaxNode): string | undefined => callee?.property?.name

/** Returns whether a handler may throw, or passes its error to anything other than a log. */
function passesOn(body: SyntaxNode, error: SyntaxNode | undefined): boolean {
  const isError = (node: SyntaxNode | null | undefined): boolean =>
    node?.type === 'Identifier' && (node.name === 'arguments' || node.name === error?.name)
  const passing = findNode(body, (node) => {
    if (node.type === 'ThrowStatement') return true
    if (!isCall(node))
      return node.type !== 'UnaryExpression' && [node.argument, node.value, node.elements].flat().some(isError)
    const name = methodOf(node) ?? node.callee.name ?? ''
    return /^(reject|exit)$/.test(name) || (!LOGGING.test(name) && node.arguments.some(isError))
  })
  return passing !== undefined
}

const dropsItsError = (callback: SyntaxNode | undefined): boolean =>
  callback !== undefined &&
  isFunction(callback) &&
  callback.params[0]?.type !== 'RestElement' &&
  !passesOn(callback.body, callback.params[0])

function rejectionHandlerOf(call: SyntaxNode): SyntaxNode | undefined {
  return methodOf(call) === 'catch' ? call.arguments[0] : methodOf(call) === 'then' ? call.arguments[1] : undefined
}

/**
 * Finds the `try` or callback that swallows an error from the call at `position`. `around` lists the nodes that enclose
 * the position. `inner` is the position of the nearest inner frame in the same file, if any. A callback that contains
 * `inner` is already running, and so cannot receive the error.
 */
export function swallowerOf(
  around: readonly SyntaxNode[],
  position: Position,
  inner: Position | undefined,
): SyntaxNode | undefined {
  const call = around.find(isCall)
  const callback = call?.arguments.at(-1)
  const takesError = /^(e|er|err|error|_+\w*|\w+Err(or)?)$/.test(callback?.params?.[0]?.name ?? '_')
  const isWaiting = callback && !(inner && holds(callback, inner)) && call?.arguments.length > 1
  if (isWaiting && takesError && call?.type !== 'NewExpression' && dropsItsError(callback)) return call
  return around.find((node) => {
    if (isCall(node)) return holds(node.callee, position) && dropsItsError(rejectionHandlerOf(node))
    const { type, block, handler } = node
    return (
      type === 'TryStatement' &&
      handler &&
      holds(block, position) &&
      !passesOn(handler.body, handler.param ?? undefined)
    )
  })
}

/** Returns the identifiers in a callee or a condition, such as both names in `options.onError`. */
const namesIn = (node: SyntaxNode): string[] => everyNode(node).flatMap(({ name }) => name ?? [])

/** An `error` event throws if nothing listens, so it is not optional. */
const isOptionalEvent = (call: SyntaxNode): boolean =>
  methodOf(call) === 'emit' && (call.arguments[0]?.value ?? 'error') !== 'error'

/** Returns whether a handler passes its error, or a value built from it, to an optional callback or an event. */
function offersError(handler: SyntaxNode, error: SyntaxNode | undefined): boolean {
  const nodes = everyNode(handler)
  const made = new Set(error ? namesIn(error) : [])
  const hasError = (node: SyntaxNode): boolean => namesIn(node).some((name) => made.has(name))
  for (const { id, init } of nodes) if (id && init && hasError(init)) for (const name of namesIn(id)) made.add(name)
  const isGuarded = (call: SyntaxNode): boolean =>
    nodes.some(({ type, test, left = test, consequent, right = consequent }) => {
      const callee = namesIn(call.callee).filter((name) => !LOGGING.test(name))
      const isCondition = type === 'IfStatement' || type === 'LogicalExpression'
      return isCondition && everyNode(right).includes(call) && namesIn(left).includes(callee.at(-1) ?? '')
    })
  return nodes.some(
    (node) =>
      isCall(node) &&
      node.arguments.some(hasError) &&
      (node.type === 'OptionalCallExpression' || isOptionalEvent(node) || isGuarded(node)),
  )
}

/** Returns whether a `catch` around the call at `position`, or the call's callback, offers the error to a listener. */
export function offersToListener(around: readonly SyntaxNode[], position: Position): boolean {
  const callbacks = [around.find(isCall)?.arguments.at(-1), ...around.filter(isCall).map(rejectionHandlerOf)]
  return (
    callbacks.some((node) => node && isFunction(node) && offersError(node.body, node.params[0])) ||
    around.some(({ block, handler }) => handler && holds(block, position) && offersError(handler.body, handler.param))
  )
}

/** Returns whether the call's value is awaited, returned or used in a declaration, instead of being discarded. */
export function isWaitedFor(around: readonly SyntaxNode[]): boolean {
  const user = around.find(
    (node) => /^(Await|Yield)Expression|Statement$|Declaration$/.test(node.type) || isFunction(node),
  )
  return user !== undefined && user.type !== 'ExpressionStatement'
}

/**
 * Returns whether the function returns the call's value unchanged. A call with an inline callback does not count,
 * because the callback gets the value.
 */
export function returnsValue(around: readonly SyntaxNode[]): boolean {
  const call = around.find(isCall)
  const user = call && around.slice(around.lastIndexOf(call) + 1).find(({ type }) => !/^(Await|TS)/.test(type))
  return /^(ReturnStatement|ArrowFunctionExpression)$/.test(user?.type ?? '') && !call?.arguments.some(isFunction)
}

/** Returns the name of the variable or array that stores the call's value. */
function keeperOf(around: readonly SyntaxNode[]): string | undefined {
  const push = around.find((node, depth) => methodOf(node) === 'push' && node.arguments.includes(around[depth - 1]))
  return push ? push.callee.object.name : around.find(({ type }) => type === 'VariableDeclarator')?.id.name
}

/** Finds a later `Promise.all`, `race` or `any` in `scope` that receives the stored promise of the call. */
export function gatheringOf(around: readonly SyntaxNode[], scope: SyntaxNode): Position | undefined {
  const name = keeperOf(around)
  const isKept = (node: SyntaxNode | null): boolean => node?.name === name || (node?.elements?.some(isKept) ?? false)
  const gathers = (node: SyntaxNode): boolean =>
    isCall(node) &&
    node.callee.object?.name === 'Promise' &&
    /^(all|race|any)$/.test(methodOf(node) ?? '') &&
    node.start > (around[0]?.start ?? 0) &&
    node.arguments.some(isKept)
  const start = name ? findNode(scope, gathers)?.callee.property.loc.start : undefined
  return start && { line: start.line, column: start.column + 1 }
}
