import { hash32 } from '../common/hash.ts'
import { MAX_MEMBERS } from '../protocol/limits.ts'
import type { Member } from '../protocol/messages.ts'
import type { PeerId } from '../protocol/ports.ts'

export interface Contender {
  readonly id: PeerId
  readonly position: number
  readonly seed: number
  readonly virtualNodes: number
}

export interface Neighbour extends Contender {
  member: Member
  readonly admittedAt: number
  heardAt: number
}

export function contender(id: PeerId, position: number, virtualNodes: number): Contender {
  return { id, position, seed: hash32(id), virtualNodes }
}

const SHELLS = 33

/**
 * The live members that a peer keeps track of, in shells by how many leading bits they share with it.
 *
 * A partition's candidates are the peers nearest to it. So a shell matters only if it, or all that lies inside it, has
 * fewer peers than there are candidates: then partitions spill from one to the other. Such a shell is near, and is
 * known in full. Of a far shell a peer keeps just enough witnesses to know that it is still far.
 */
export class Neighbourhood {
  /** Changes whenever the members do. */
  version = 0
  /** While this peer is new, others may be joining beside it. */
  isNew = false
  readonly self: Contender
  readonly witnesses: number
  private readonly candidates: number
  private readonly shells: Neighbour[][] = Array.from({ length: SHELLS }, () => [])
  private readonly byId = new Map<PeerId, Neighbour>()
  /** A bit for each. The innermost shell has none, as nothing lies inside it. */
  private farShells = 0
  /** How many peers lie inside each shell, this one included. */
  private readonly inside = new Uint16Array(SHELLS)

  constructor(self: Contender, candidates: number) {
    this.self = self
    this.candidates = candidates
    this.witnesses = Math.ceil(candidates * 1.5)
  }

  get size(): number {
    return this.byId.size
  }

  get(id: PeerId): Neighbour | undefined {
    return this.byId.get(id)
  }

  all(): Neighbour[] {
    return [...this.byId.values()]
  }

  near(): Neighbour[] {
    return this.shells.flatMap((members, shell) => (members.length > 0 && this.isNear(shell) ? members : []))
  }

  far(): Neighbour[] {
    return this.shells.flatMap((members, shell) => (members.length > 0 && !this.isNear(shell) ? members : []))
  }

  inShell(shell: number): readonly Neighbour[] {
    return this.shells[shell]
  }

  shellOf(position: number): number {
    return Math.clz32(position ^ this.self.position)
  }

  isNear(shell: number): boolean {
    return (this.farShells & (1 << shell)) === 0 || shell === SHELLS - 1
  }

  /**
   * A peer that fills the last place among the candidates turns its side far for the whole shell, and must tell it all.
   * Of several that join at once, none can tell which did, so each tells its innermost far shell.
   */
  isKnownInFull(shell: number): boolean {
    return this.isNear(shell) || this.inside[shell] <= (this.isNew ? 2 * this.candidates - 1 : this.candidates)
  }

  hasRoom(shell: number): boolean {
    return this.size < MAX_MEMBERS && (this.shells[shell].length < this.witnesses || this.isKnownInFull(shell))
  }

  add(neighbour: Neighbour): void {
    this.shells[this.shellOf(neighbour.position)].push(neighbour)
    this.byId.set(neighbour.id, neighbour)
    this.changed()
  }

  remove(neighbour: Neighbour): void {
    const members = this.shells[this.shellOf(neighbour.position)]
    members.splice(members.indexOf(neighbour), 1)
    this.byId.delete(neighbour.id)
    this.changed()
  }

  /** A shell that was near until now may have become far, and then keeps only its witnesses. */
  private changed(): void {
    this.version++
    this.farShells = 0
    for (let shell = SHELLS - 1, inside = 1; shell >= 0; inside += this.shells[shell--].length) {
      const members = this.shells[shell]
      this.inside[shell] = inside
      if (members.length < this.candidates || inside < this.candidates) continue
      this.farShells |= 1 << shell
      if (members.length > this.witnesses && !this.isKnownInFull(shell))
        for (const { id } of members.splice(this.witnesses)) this.byId.delete(id)
    }
  }
}
