import { INPUTS } from '../common/internal-types.js';
import type { SessionCore } from '../session/core.js';
import { SELF, singleId, URGENT, writeRuns, type Inputs, type Loopback } from './exchange.js';

/** Inputs leave at most this often: every other frame, at 60 Hz. */
const SEND_GAP_MS = 30;

/** The inputs that the host has not confirmed, and the number of the first of them. */
export interface Unconfirmed {
  first: number;
  readonly steps: readonly { input: Uint8Array }[];
}

/** Publishes one player's unconfirmed inputs for its host. */
export class InputSender {
  /** They did not all fit in one packet when they were last sent. */
  isOverflowing = false;
  /** The number after the last that was sent in a form that the host reads, in the list, and by itself; and after the last confirmed. */
  readonly #upTo = { sent: 0, listed: 0, single: 0, confirmed: 0 };
  /** A host of release 1.1 reads only the list. This is one that has confirmed more. */
  #readerOfSingles?: unknown;
  readonly #ids = new Set<number>();
  #sentAt = -Infinity;
  #cancelSend?: () => void;

  constructor(
    readonly session: SessionCore,
    readonly address: { host: string; tag: number; token: number },
    readonly loopback: Loopback,
    readonly unconfirmed: Unconfirmed,
  ) {
    this.#send();
  }

  /** With `isUrgent`, each frame at 60 Hz may send. */
  sendSoon(isUrgent = false): void {
    const { first, steps } = this.unconfirmed;
    if (this.#upTo.sent >= first + steps.length) return;
    const waitMs = this.#sentAt + (isUrgent ? SEND_GAP_MS / 3 : SEND_GAP_MS) - this.session.now();
    if (waitMs <= 0 || this.address.host === SELF) return this.#send();
    // The next frame mostly comes first, and brings more.
    this.#cancelSend ??= this.session.schedule(() => this.#send(), waitMs + SEND_GAP_MS / 3);
  }

  close(): void {
    this.#cancelSend?.();
    this.loopback.inputs.clear();
    if (!this.session.closed) for (const id of this.#ids) this.session.removeInternal(INPUTS, id);
  }

  #send(): void {
    const { session } = this;
    const { host, tag, token } = this.address;
    const { first, steps } = this.unconfirmed;
    const upTo = this.#upTo;
    const reader = session.peersById.get(host) ?? SELF;
    const inputs = steps.map(({ input }) => input);
    let list = writeRuns(inputs);
    if (first > upTo.listed && first > upTo.confirmed) this.#readerOfSingles = reader;
    upTo.confirmed = first;
    this.isOverflowing = list.count < inputs.length;

    const objects: Inputs[] = [];
    const add = (id: number, number: number, runs: Uint8Array): unknown =>
      objects.push({ type: INPUTS.name, id, token, first: number, runs });
    if (this.isOverflowing) {
      for (let number = Math.max(first, upTo.single); number < first + inputs.length; number++)
        add(singleId(tag, number), number, writeRuns([inputs[number - first]!]).runs);
      upTo.single = first + inputs.length;
      if (this.#readerOfSingles === reader) list = writeRuns([]);
    }
    add(tag, first, list.runs);
    upTo.listed = Math.max(upTo.listed, first + list.count);
    upTo.sent = first + (this.#readerOfSingles === reader ? inputs.length : list.count);
    this.#cancelSend?.();
    this.#cancelSend = undefined;
    this.#sentAt = session.now();
    if (host === SELF)
      for (const each of objects) this.loopback.inputs.set(each.id as number, each);
    else if (!session.closed) this.#publish(objects);
  }

  #publish(objects: Inputs[]): void {
    for (const { id } of objects) this.#ids.add(id as number);
    this.session.publishInternal(objects, URGENT, () => [this.address.host]);
  }
}
