import { getOrCreate, setBounded } from '../common/collections.ts'
import { hasCode, messageOf, SeineError } from '../common/errors.ts'
import { MAX_KEY_LENGTH, MAX_MEMBERS } from './limits.ts'
import type { Reply, ReplyOf, Request, RequestOf, RequestType } from './messages.ts'
import { Pacer } from './pacer.ts'
import type { PeerId, Ports } from './ports.ts'
import { RoundTrips } from './round-trips.ts'
import { type Scheduler, stoppedError } from './scheduler.ts'
import type { Settings } from './settings.ts'

type Handler<T extends RequestType> = (body: RequestOf<T>, from: PeerId) => ReplyOf<T> | Promise<ReplyOf<T>>

type Probe = 'ping' | 'hello' | 'nudge'
const PROBES: readonly RequestType[] = ['ping', 'hello', 'nudge'] satisfies Probe[]

/** How long a peer that was silent or slow is passed over, unless it is heard from sooner. */
const SHUN_MS = 60_000
/** The longest wait for a sign of life, however slow the network has been. */
const MAX_PROBE_MS = 8000

/** Whether a call that failed may work if it is made again, or made to another peer. */
export function isPassing(error: unknown): boolean {
  return ['UNREACHABLE', 'TIMEOUT', 'LOST', 'REFUSED'].some((code) => hasCode(error, code))
}

/**
 * Typed calls between peers.
 *
 * A reply may wait on a whole subtree of other peers, so no fixed timeout can tell a dead peer from a busy one. Once a
 * call takes unusually long, the caller asks the peer whether it is still working on it, and gives up if it is not.
 */
export class Rpc {
  /** Told of each peer that did not answer. */
  onSilence: (peer: PeerId) => void = () => {}
  /** Told of each peer that answered, other than with a failure. */
  onAnswer: (peer: PeerId) => void = () => {}
  /** Paces the answers to all but probes. */
  readonly pacer: Pacer
  private readonly ports: Ports
  private readonly scheduler: Scheduler
  private readonly settings: Settings
  private readonly handlers = new Map<RequestType, Handler<never>>()
  private readonly working = new Set<string>()
  private readonly durations = new Map<RequestType, RoundTrips>()
  private readonly probes = new RoundTrips()
  private readonly silentUntil = new Map<PeerId, number>()
  private readonly slowUntil = new Map<PeerId, number>()
  private calls = 0

  constructor(ports: Ports, scheduler: Scheduler, settings: Settings) {
    this.ports = ports
    this.scheduler = scheduler
    this.settings = settings
    this.pacer = new Pacer(ports.clock, scheduler)
    this.handle('ping', ({ about }, from) => ({ working: this.working.has(`${from} ${about}`) }))
  }

  handle<T extends RequestType>(type: T, handler: Handler<T>): void {
    this.handlers.set(type, handler as unknown as Handler<never>)
  }

  serve(): void {
    this.ports.overlay.serve((from, request) => this.answer(from, request))
  }

  /** Whether the last call to the peer went unanswered. */
  isSilent(peer: PeerId): boolean {
    return this.isListed(this.silentUntil, peer)
  }

  /** Whether another peer should be asked first. */
  isShunned(peer: PeerId): boolean {
    return this.isSilent(peer) || this.isListed(this.slowUntil, peer)
  }

  /** A call to this peer itself goes straight to its handler. */
  async call<T extends RequestType>(to: PeerId, type: T, body: RequestOf<T>): Promise<ReplyOf<T>> {
    const { overlay, clock } = this.ports
    if (to === overlay.self) return (await this.dispatch(to, type, body)) as ReplyOf<T>
    const durations = getOrCreate(this.durations, type, () => new RoundTrips())
    const started = clock.now()
    const call = ++this.calls
    const sent = this.send(to, { type, call, body } as Request, this.settings.attemptMs)
    // Asking is cheap, so a spell of slow calls may stretch the wait only so far beyond the network's round trip.
    const { minPatienceMs } = this.settings
    const patienceMs = Math.max(minPatienceMs, Math.min(durations.limitMs, 2 * minPatienceMs + this.probes.limitMs))
    const reply = await this.watch(to, call, sent, patienceMs)
    durations.add(clock.now() - started)
    return reply as ReplyOf<T>
  }

  /** A call that the peer answers at once, so that its delay measures the peer and the way to it. */
  async probe<T extends Probe>(to: PeerId, type: T, body: RequestOf<T>): Promise<ReplyOf<T>> {
    const { clock } = this.ports
    const { minPatienceMs } = this.settings
    const started = clock.now()
    const patienceMs = Math.max(2 * minPatienceMs, Math.min(MAX_PROBE_MS, 2 * this.probes.limitMs))
    // An answer that comes too late for the caller is still a sign of life, and teaches how slow the network now is.
    const measure = async (): Promise<Reply> => {
      const reply = await this.send(to, { type, call: ++this.calls, body } as Request, patienceMs + MAX_PROBE_MS)
      const tookMs = clock.now() - started
      if (tookMs > Math.max(minPatienceMs / 2, 4 * this.probes.meanMs)) this.list(this.slowUntil, to)
      else this.slowUntil.delete(to)
      this.probes.add(tookMs)
      return reply
    }
    const reply = await this.scheduler.within(patienceMs, measure())
    if (reply !== undefined) return reply as ReplyOf<T>
    if (this.scheduler.stopped) throw stoppedError()
    this.noteSilence(to)
    throw new SeineError('TIMEOUT', `${to} did not answer in time.`)
  }

  private async send(to: PeerId, request: Request, timeoutMs: number): Promise<Reply> {
    if (this.scheduler.stopped) throw stoppedError()
    let reply: Reply
    try {
      reply = await this.ports.overlay.request(to, request, timeoutMs)
    } catch (error) {
      // A timeout is old news: by then a probe has found the peer silent, or it has been heard from since.
      if (!hasCode(error, 'TIMEOUT')) this.noteSilence(to)
      throw error
    }
    this.silentUntil.delete(to)
    if (this.scheduler.stopped) throw stoppedError()
    if (!('failure' in reply)) {
      this.onAnswer(to)
      return reply
    }
    // The other peer's stopping, or its own silent neighbours, must not pass for ours.
    const { code, message } = reply.failure
    const ambiguous = ['STOPPED', 'UNREACHABLE', 'TIMEOUT', 'STORE_FAILED'].includes(code)
    throw new SeineError(ambiguous ? 'REFUSED' : code, message)
  }

  private watch(to: PeerId, call: number, sent: Promise<Reply>, patienceMs: number): Promise<Reply> {
    return new Promise((resolve, reject) => {
      let settled = false
      const abandon = (): void => reject(stoppedError())
      const askAfter = async (): Promise<void> => {
        const { working } = await this.probe(to, 'ping', { about: call })
        if (settled) return
        // A reply that was sent before this answer gets a moment to be read.
        const lost = (): void => reject(new SeineError('LOST', `A message to or from ${to} was lost.`))
        cancel = working ? wait() : this.scheduler.after(this.probes.limitMs, lost, abandon)
      }
      const wait = (): (() => void) => this.scheduler.after(patienceMs, () => askAfter().catch(reject), abandon)
      let cancel = wait()
      const settle =
        <V>(finish: (value: V) => void) =>
        (value: V): void => {
          settled = true
          cancel()
          finish(value)
        }
      sent.then(settle(resolve), settle(reject))
    })
  }

  private noteSilence(peer: PeerId): void {
    this.list(this.silentUntil, peer)
    this.onSilence(peer)
  }

  private list(until: Map<PeerId, number>, peer: PeerId): void {
    setBounded(until, peer, this.ports.clock.now() + SHUN_MS, MAX_MEMBERS)
  }

  private isListed(until: Map<PeerId, number>, peer: PeerId): boolean {
    return until.size > 0 && (until.get(peer) ?? Number.NEGATIVE_INFINITY) > this.ports.clock.now()
  }

  private async answer(from: PeerId, { type, call, body }: Request): Promise<Reply> {
    const ticket = `${from} ${call}`
    this.working.add(ticket)
    this.silentUntil.delete(from)
    try {
      return await this.dispatch(from, type, body)
    } catch (error) {
      const known = error instanceof SeineError
      if (!known) this.ports.log.error({ from, type, error: messageOf(error) }, 'A request failed unexpectedly.')
      return { failure: { code: known ? error.code : 'INTERNAL', message: messageOf(error).slice(0, MAX_KEY_LENGTH) } }
    } finally {
      this.working.delete(ticket)
    }
  }

  private dispatch(from: PeerId, type: RequestType, body: unknown): Reply | Promise<Reply> {
    const handler = this.handlers.get(type)
    if (!handler) throw new SeineError('UNSUPPORTED', `This peer does not answer "${type}".`)
    const answer = (): Reply | Promise<Reply> => {
      if (this.scheduler.stopped) throw stoppedError()
      return handler(body as never, from)
    }
    return PROBES.includes(type) ? answer() : this.pacer.run(answer)
  }
}
