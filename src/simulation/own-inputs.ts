import { areSame } from '../codec/bytes.js';
import { READABLE } from '../common/internal-types.js';
import { loopbackOf, MAX_PENDING } from '../prediction/exchange.js';
import { InputSender } from '../prediction/input-sender.js';
import { outlineOf } from './digest.js';
import type { Runner } from './runner.js';

/** A press or a release is the input that must not be late, so it is sent in every frame for this long. */
const URGENT_MS = 50;

/** A page's recent inputs, by the step that each is for. It sends those that the host still needs. */
export class OwnInputs {
  readonly token: number;
  /** Oldest first. */
  readonly #byStep = new Map<number, { input: Uint8Array; madeAt: number }>();
  readonly #unconfirmed = { first: 0, steps: [] as { input: Uint8Array }[] };
  readonly #sender: InputSender;
  /** The inputs before this step say nothing of the way to the host, as the clock has stalled since. */
  #timedFrom = 0;
  /** When the input last changed, and when it last did so after staying the same, as a stick's seldom does. */
  #changedAt = -Infinity;
  #pressedAt = -Infinity;

  constructor(
    readonly runner: Runner,
    host: string,
  ) {
    const { session, inputs, layouts } = runner;
    const [tag, token] = [inputs.layout.tag, (this.token = session.random32())];
    const readable = { type: READABLE.name, id: 0, outline: outlineOf(layouts.values()) };
    session.publishInternal([readable], {}, () => [host]);
    this.#sender = new InputSender(
      session,
      { host, tag, token },
      loopbackOf(session, tag),
      this.#unconfirmed,
    );
  }

  /** The step after that of the newest. */
  get next(): number {
    return this.#unconfirmed.first + this.#unconfirmed.steps.length;
  }

  at(step: number): Uint8Array | undefined {
    return this.#byStep.get(step)?.input;
  }

  madeAt(step: number): number | undefined {
    return step < this.#timedFrom ? undefined : this.#byStep.get(step)?.madeAt;
  }

  noteStall(): void {
    this.#timedFrom = this.next;
  }

  add(step: number, input: Uint8Array, time: number): void {
    if (step !== this.next) Object.assign(this.#unconfirmed, { first: step, steps: [] });
    this.#unconfirmed.steps.push({ input });
    if (!areSame(input, this.at(step - 1) ?? input)) {
      if (time - this.#changedAt > URGENT_MS) this.#pressedAt = time;
      this.#changedAt = time;
    }
    this.#byStep.set(step, { input, madeAt: time });
    if (this.#byStep.size > MAX_PENDING) this.#byStep.delete(this.#byStep.keys().next().value!);
  }

  /** The host has those before this step, or has gone on without them. */
  confirm(step: number): void {
    const unconfirmed = this.#unconfirmed;
    unconfirmed.first += unconfirmed.steps.splice(0, Math.max(0, step - unconfirmed.first)).length;
  }

  sendSoon(time: number): void {
    this.#sender.sendSoon(time - this.#pressedAt < URGENT_MS);
  }

  close(): void {
    const { session } = this.runner;
    this.#sender.close();
    if (!session.closed) session.removeInternal(READABLE, 0);
  }
}
