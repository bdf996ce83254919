//   confirmed                                  predicted
//       ●──input──●──input──●──input──●──input──●         drawn between the last two
//       ↑ the host's word. Where it differs from what we predicted, the rest is stepped again.

import { badValue, GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { MessageOf, ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import { Gap } from '../motion/gap.js';
import { ErrorGate } from '../replication/error-gate.js';
import { keyOf } from '../replication/identity.js';
import { CONFIRMATION, INPUTS } from '../replication/internal-types.js';
import { attempt } from '../replication/wire/payload.js';
import { closedError } from '../session/event-hub.js';
import type { Session, Unwrapped } from '../session/session.js';
import { loopbackOf, MAX_PENDING, SELF, URGENT, writeRuns } from './exchange.js';
import type { Confirmation, Loopback } from './exchange.js';
import { hostIdOf, type HostOptions } from './host.js';
import { areSame, Stepper, type Rules } from './rules.js';

const SMOOTHING_MS = 200;
/** Inputs leave at most this often: every other frame, at 60 Hz. */
const SEND_GAP_MS = 30;
/** Of a longer frame, the rest is not played. */
const LONGEST_FRAME_MS = 250;
/** With this much unconfirmed, the player waits for the host. */
const LONGEST_LEAD_MS = 2000;
/** A backlog at the host is worked off over about this long, at no less than half speed. */
const BACKLOG = { ms: 1000, mostSlowing: 0.5 };

interface Step {
  input: Uint8Array;
  /** The state that it led to. */
  state: Uint8Array;
}

/** A player's own object, which answers its inputs at once, and still ends up where the host says. */
export class Prediction<
  State extends TypeDefinition,
  Input extends TypeDefinition,
  D extends TypeDefinition = never,
> {
  readonly #session: Session;
  readonly #stepper: Stepper;
  readonly #host: string;
  readonly #token: number;
  readonly #loopback: Loopback;
  readonly #errors = new ErrorGate();
  #confirmation?: Confirmation;
  /** Those that the host has not confirmed, and the number of the first of them. */
  readonly #pending: Step[] = [];
  #first = 0;
  /** The last two states. Absent while the host has no object for us. */
  #states?: { previous: Uint8Array; newest: Uint8Array };
  /** How far the picture is from the one to the other. */
  #part = 1;
  #correction?: { gap: Gap; at: number };
  #correctionCount = 0;
  #updatedAt?: number;
  #sent = { upTo: 0, at: -Infinity };
  #cancelSend?: () => void;
  #isClosed = false;

  constructor(
    game: Session<D> | Unwrapped<D>,
    rules: Rules<State, Input>,
    options: HostOptions = {},
  ) {
    const session = (this.#session = game as unknown as Session);
    if (session.closed) throw closedError();
    this.#stepper = new Stepper(session.catalog, rules as unknown as Rules);
    this.#host = hostIdOf(session, options);
    this.#token = session.random32();
    this.#loopback = loopbackOf(session, rules.state.tag);
    if (this.#loopback.hasPrediction)
      throw new GameStateError(
        'invalid-value',
        `Close the other Prediction of ${rules.state.name} first`,
      );
    this.#loopback.hasPrediction = true;
    this.#send();
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Prediction';
  }

  /** A copy of the state after our newest input, with no smoothing. */
  get state(): ObjectOf<State> | undefined {
    return this.#states && (this.#stepper.states.unpack(this.#states.newest) as ObjectOf<State>);
  }

  /** How often the host's state has differed from ours. If it grows with nothing in the way, `step` is not deterministic. */
  get corrections(): number {
    return this.#correctionCount;
  }

  /**
   * Call it once in each frame. It calls `readInput` for each step that is due, which may be none or
   * several, and returns the state to draw. That is nothing while the host has no object for us.
   */
  update(
    readInput: () => MessageOf<Input>,
    { time = this.#session.now() }: { time?: number } = {},
  ): ObjectOf<State> | undefined {
    if (typeof readInput !== 'function') throw badValue('readInput', 'a function', readInput);
    if (!Number.isFinite(time)) throw badValue('time', 'a finite number', time);
    if (this.#isClosed || this.#session.closed) return undefined;
    const elapsedMs = Math.max(0, Math.min(LONGEST_FRAME_MS, time - (this.#updatedAt ?? time)));
    this.#updatedAt = time;
    try {
      if (this.#states) this.#advance(elapsedMs, readInput);
      this.#reconcile(time);
    } finally {
      this.#sendSoon();
    }
    return this.#states && (this.#draw(time) as ObjectOf<State>);
  }

  /** Stops sending inputs. The host's object for us stays. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#cancelSend?.();
    this.#states = this.#loopback.inputs = undefined;
    this.#loopback.hasPrediction = false;
    if (this.#host !== SELF && !this.#session.closed)
      this.#session.removeInternal(INPUTS, this.#stepper.states.layout.tag);
  }

  #advance(elapsedMs: number, readInput: () => unknown): void {
    const { rate, inputs } = this.#stepper;
    const backlogMs = (1000 * this.#confirmation!.backlog) / rate;
    const pace = 1 - Math.min(BACKLOG.mostSlowing, backlogMs / BACKLOG.ms);
    const mostPending = Math.min(MAX_PENDING, (LONGEST_LEAD_MS * rate) / 1000);
    let due = this.#part + (pace * elapsedMs * rate) / 1000;
    for (this.#part = 1; due > 1 && this.#pending.length < mostPending; due--) {
      const input = inputs.pack(readInput());
      const previous = this.#states?.newest;
      if (!previous) return;
      this.#states = { previous, newest: this.#stepper.step(previous, input) };
      this.#pending.push({ input, state: this.#states.newest });
    }
    this.#part = Math.min(1, due);
  }

  #reconcile(time: number): void {
    const host = this.#session.peersById.get(this.#host);
    // While the host is out of reach, we play on for a moment.
    if (!host && this.#host !== SELF) return;
    const confirmation = host
      ? (host.internal.get(keyOf(CONFIRMATION.tag, this.#token))?.object as Confirmation)
      : this.#loopback.confirmation;
    if (confirmation?.id !== this.#token)
      return void (this.#states = this.#confirmation = undefined);
    if (confirmation === this.#confirmation) return;
    attempt(
      () => this.#confirm(confirmation, time),
      (error) =>
        this.#errors.admits(error, this.#session.now()) && this.#session.report(error, host),
    );
  }

  #confirm(confirmation: Confirmation, time: number): void {
    const { states } = this.#stepper;
    const last = this.#confirmation;
    const count = Number(confirmation.applied) - this.#first;
    if (count < 0 || count > this.#pending.length) return;
    states.unpack(confirmation.state);
    const predicted = this.#pending.splice(0, count).at(-1)?.state ?? last?.state;
    this.#first += count;
    this.#confirmation = confirmation;
    if (last && areSame(predicted!, confirmation.state)) return;

    const isJump = last?.teleports !== confirmation.teleports;
    const drawn = isJump ? undefined : this.#draw(time);
    this.#correction = undefined;
    this.#replay(confirmation.state);
    if (!drawn) return;
    this.#correctionCount++;
    this.#correction = { gap: new Gap(states.layout, drawn, this.#draw(time)), at: time };
  }

  #replay(confirmed: Uint8Array): void {
    const states = (this.#states = { previous: confirmed, newest: confirmed });
    for (const step of this.#pending) {
      states.previous = states.newest;
      states.newest = step.state = this.#stepper.step(states.previous, step.input);
    }
  }

  #draw(time: number): AnyObject {
    const { states } = this.#stepper;
    const { previous, newest } = this.#states!;
    const state = states.unpack(newest);
    new Gap(states.layout, states.unpack(previous), state).addTo(state, 1 - this.#part);
    const left = 1 - (time - (this.#correction?.at ?? -Infinity)) / SMOOTHING_MS;
    if (left > 0) this.#correction!.gap.addTo(state, Math.min(1, left));
    return state;
  }

  #sendSoon(): void {
    if (this.#isClosed || this.#sent.upTo >= this.#first + this.#pending.length) return;
    const waitMs = this.#sent.at + SEND_GAP_MS - this.#session.now();
    if (waitMs <= 0 || this.#host === SELF) return this.#send();
    // The next frame mostly comes first, and brings more.
    this.#cancelSend ??= this.#session.schedule(() => this.#send(), waitMs + SEND_GAP_MS / 3);
  }

  #send(): void {
    const session = this.#session;
    const { runs, count } = writeRuns(this.#pending.map(({ input }) => input));
    const { tag: id } = this.#stepper.states.layout;
    const inputs = { type: INPUTS.name, id, token: this.#token, first: this.#first, runs };
    this.#cancelSend?.();
    this.#cancelSend = undefined;
    this.#sent = { upTo: this.#first + count, at: session.now() };
    if (this.#host === SELF) this.#loopback.inputs = inputs;
    else if (!session.closed) {
      session.addressees.set(keyOf(INPUTS.tag, id), this.#host);
      session.publishInternal([inputs], URGENT);
    }
  }
}
