/** A subclass's private fields land on the object that is passed in. */
class Stamp {
  constructor(owner: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is how the owner becomes `this`
    return owner
  }
}

/**
 * Remembers a pure function of an object on the object itself, where no copy or encoding of it sees it. A WeakMap would
 * keep each result through to a full garbage collection. Simulated peers share objects, and so this work.
 */
export function memoOn<Owner extends object, T>(derive: (owner: Owner) => T): (owner: Owner, known?: T) => T {
  class Memo extends Stamp {
    readonly #value: T

    constructor(owner: Owner, value: T) {
      super(owner)
      this.#value = value
    }

    static of(owner: Owner, known?: T): T {
      return #value in owner ? owner.#value : new Memo(owner, known ?? derive(owner)).#value
    }
  }
  return Memo.of
}
