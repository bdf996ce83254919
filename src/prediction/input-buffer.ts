import { keyOf } from '../common/identity.js';
import { INPUTS } from '../common/internal-types.js';
import type { PeerState } from '../session/peer.js';
import { MAX_PENDING, readRuns, singleId, type Inputs } from './exchange.js';

/** Looks up a player's `$inputs` by id. */
export type InputSource = (id: number) => Inputs | undefined;

export function inputsOf(peer: PeerState): InputSource {
  return (id) => peer.internal.get(keyOf(INPUTS.tag, id))?.object as Inputs | undefined;
}

/** One player's inputs on the host: each once, and in order. A subclass says when they are given out. */
export class InputBuffer {
  /** Of the `InputSender` that they come from. */
  token?: number;
  /** How many have been given out, which is the number of the next. */
  applied = 0;
  protected waiting: Uint8Array[] = [];
  #lastRead?: Inputs;

  /** The number of the first input that we lack. */
  get next(): number {
    return this.applied + this.waiting.length;
  }

  /**
   * Takes in what is new under a tag, and throws if that cannot be read. `admit` is asked about a new
   * token: it gives the number that the count starts from at least, or nothing to refuse the token.
   */
  read(find: InputSource, tag: number, admit: (token: number) => number | undefined): void {
    const list = find(tag);
    if (list && list !== this.#lastRead) {
      this.#lastRead = list;
      const appliedBefore = list.token === this.token ? 0 : admit(list.token);
      if (appliedBefore !== undefined) this.add(list, appliedBefore);
    }
    for (let next = -1; next !== this.next;) {
      const single = find(singleId(tag, (next = this.next)));
      if (single && single.token === this.token && single.first === next) this.add(single);
    }
  }

  /** Throws if they cannot be read. A new token starts a new count, but earns no time. */
  add({ token, first, runs }: Inputs, appliedBefore = 0): void {
    const inputs = readRuns(runs);
    if (!Number.isSafeInteger(first) || first > 2 ** 48) return;
    if (token !== this.token || first > this.next) {
      this.token = token;
      this.applied = Math.max(first, appliedBefore);
      this.waiting = [];
    }
    const known = this.next - first;
    this.waiting.push(...inputs.slice(known, known + MAX_PENDING - this.waiting.length));
  }

  protected shift(count: number): Uint8Array[] {
    const inputs = this.waiting.splice(0, count);
    this.applied += inputs.length;
    return inputs;
  }
}
