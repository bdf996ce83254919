//   confirmed                                  predicted
//       ●──input──●──input──●──input──●──input──●         drawn between the last two
//       ↑ the host's word. Where it differs from what we predicted, the rest is stepped again.

import { attempt, GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { MessageOf, ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import { ErrorGate } from '../common/error-gate.js';
import { keyOf } from '../common/identity.js';
import { CONFIRMATION } from '../common/internal-types.js';
import { closedError } from '../session/event-hub.js';
import type { Session, Unwrapped } from '../session/session.js';
import { loopbackOf, MAX_PENDING, SELF, type Confirmation, type Loopback } from './exchange.js';
import { checkFrame, LONGEST_FRAME_MS } from './frame.js';
import { hostIdOf, type HostOptions } from './host.js';
import { InputSender } from './input-sender.js';
import { JumpDetector } from './jump-detector.js';
import { Stepper, type Rules, type Stepped } from './rules.js';
import { Smoother } from './smoother.js';
import type { SessionCore } from '../session/core.js';

/** With this much unconfirmed, the player waits for the host. */
const LONGEST_LEAD_MS = 2000;
/** A backlog at the host is worked off over about this long, at no less than half speed. */
const BACKLOG = { ms: 1000, mostSlowing: 0.5 };

/** The game is told when its inputs' size has held the player up at this many confirmations in a row. */
const LAGGING_CONFIRMATIONS = 20;

/** An input, and what it led to. */
interface Step extends Stepped {
  input: Uint8Array;
}

/** A player's own object, which answers its inputs at once, and still ends up where the host says. */
export class Prediction<
  State extends TypeDefinition,
  Input extends TypeDefinition,
  D extends TypeDefinition = never,
> {
  readonly #session: SessionCore;
  readonly #stepper: Stepper;
  readonly #host: string;
  readonly #token: number;
  readonly #loopback: Loopback;
  readonly #errors = new ErrorGate();
  #confirmation?: Confirmation;
  readonly #unconfirmed = { first: 0, steps: [] as Step[] };
  readonly #sender: InputSender;
  readonly #jumps: JumpDetector;
  /** The last two states. Absent while the host has no object for us. */
  #states?: { previous: Uint8Array; newest: Uint8Array };
  /** How far the picture is from the one to the other. */
  #part = 1;
  readonly #smoother: Smoother;
  #correctionCount = 0;
  #updatedAt?: number;
  #laggingCount = 0;
  #hasReportedLag = false;
  #isUpdating = false;
  #isClosed = false;

  /** A game can have one for each state type. Both of the rules' types must be in its `types`. */
  constructor(
    game: Session<D> | Unwrapped<D>,
    rules: Rules<State, Input>,
    options: HostOptions = {},
  ) {
    const session = (this.#session = game as unknown as SessionCore);
    if (session.closed) throw closedError();
    this.#stepper = new Stepper(session.catalog, rules as unknown as Rules);
    this.#host = hostIdOf(session, options);
    this.#token = session.random32();
    this.#loopback = loopbackOf(session, this.#stepper.states.layout.tag);
    if (this.#loopback.hasPrediction)
      throw new GameStateError(
        'invalid-value',
        `Close the other Prediction of ${rules.state.name} first`,
      );
    this.#loopback.hasPrediction = true;
    this.#jumps = new JumpDetector(this.#stepper.states.layout);
    this.#smoother = new Smoother(this.#stepper.states.layout);
    const address = { host: this.#host, tag: this.#stepper.states.layout.tag, token: this.#token };
    this.#sender = new InputSender(session, address, this.#loopback, this.#unconfirmed);
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Prediction';
  }

  /** A copy of the state after our newest input, with no smoothing. */
  get state(): ObjectOf<State> | undefined {
    // A message's listener must find the state that was set before it was sent.
    if (!this.#isClosed && !this.#isUpdating && !this.#session.closed)
      this.#reconcile(this.#updatedAt ?? this.#session.now());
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
    readInput: () => MessageOf<Input> | MessageOf<Input, 'given'>,
    {
      time = this.#session.now(),
    }: {
      /** The frame's time, as `requestAnimationFrame` gives it. Default `performance.now()`. */
      time?: number;
    } = {},
  ): ObjectOf<State> | undefined {
    checkFrame(readInput, time);
    if (this.#isClosed || this.#session.closed) return undefined;
    const elapsedMs = Math.max(0, Math.min(LONGEST_FRAME_MS, time - (this.#updatedAt ?? time)));
    this.#updatedAt = time;
    this.#isUpdating = true;
    try {
      if (this.#states) this.#advance(elapsedMs, readInput);
      this.#reconcile(time);
    } finally {
      this.#isUpdating = false;
      if (!this.#isClosed) this.#sender.sendSoon();
    }
    return this.#states && (this.#draw(time) as ObjectOf<State>);
  }

  /** Stops sending inputs. The host's object for us stays. Closing the game does it too. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#states = undefined;
    this.#loopback.hasPrediction = false;
    this.#sender.close();
  }

  get #mostPending(): number {
    return Math.min(MAX_PENDING, (LONGEST_LEAD_MS * this.#stepper.rate) / 1000);
  }

  #advance(elapsedMs: number, readInput: () => unknown): void {
    const { rate, inputs } = this.#stepper;
    const backlogMs = (1000 * this.#confirmation!.backlog) / rate;
    const pace = 1 - Math.min(BACKLOG.mostSlowing, backlogMs / BACKLOG.ms);
    const { steps } = this.#unconfirmed;
    let due = this.#part + (pace * elapsedMs * rate) / 1000;
    for (this.#part = 1; due > 1 && steps.length < this.#mostPending; due--) {
      const input = inputs.pack(readInput());
      if (!this.#states) return;
      const step = this.#step(input);
      steps.push(step);
      if (step.isJump) this.#smoother.snap();
    }
    this.#part = Math.min(1, due);
  }

  #step(input: Uint8Array): Step {
    const from = this.#states!.newest;
    const { state, isJump } = this.#stepper.step(from, input, this.#jumps);
    this.#states = { previous: isJump ? state : from, newest: state };
    return { input, state, isJump };
  }

  #reconcile(time: number): void {
    const host = this.#session.peersById.get(this.#host);
    // While the host is out of reach, we play on for a moment.
    if (!host && this.#host !== SELF) return;
    const confirmation = host
      ? (host.internal.get(keyOf(CONFIRMATION.tag, this.#token))?.object as Confirmation)
      : this.#loopback.confirmation;
    if (confirmation?.id !== this.#token || this.#stepper.isMisreadBy(host))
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
    const { first, steps } = this.#unconfirmed;
    const count = Number(confirmation.applied) - first;
    if (count < 0 || count > steps.length) return;
    states.unpack(confirmation.state);
    this.#checkLag(confirmation);
    const jumpsAhead = jumpsIn(steps);
    const predicted = steps.splice(0, count).at(-1)?.state ?? last?.state;
    this.#unconfirmed.first += count;
    this.#confirmation = confirmation;
    if (last && states.agree(predicted!, confirmation.state)) return;

    const drawn = last && this.#draw(time);
    this.#smoother.snap();
    this.#states = { previous: confirmation.state, newest: confirmation.state };
    steps.forEach(({ input }, at) => (steps[at] = this.#step(input)));
    // What we drew is a jump away if the host has made one, or we have made a wrong one.
    if (!drawn || last.teleports !== confirmation.teleports || jumpsAhead !== jumpsIn(steps))
      return;
    this.#correctionCount++;
    this.#session.monitor?.correction();
    this.#smoother.ease(drawn, this.#draw(time), time);
  }

  /** The host keeps answering and has nothing waiting, and yet we are as far ahead as we may be. */
  #checkLag({ backlog }: Confirmation): void {
    const { steps } = this.#unconfirmed;
    const isLagging =
      this.#sender.isOverflowing && !backlog && steps.length > 0.9 * this.#mostPending;
    this.#laggingCount = isLagging ? this.#laggingCount + 1 : 0;
    if (this.#laggingCount !== LAGGING_CONFIRMATIONS || this.#hasReportedLag) return;
    this.#hasReportedLag = true;
    const { rate, inputs } = this.#stepper;
    const bytes = steps.at(-1)!.input.length;
    const message =
      `${inputs.layout.name} takes ${bytes} bytes, which at ${rate} steps a second is ${Math.round((8 * bytes * rate) / 1000)} kbit/s, ` +
      'and the host does not get that many. Make it smaller, lower the rate, or raise maxBitrate. A host of release 1.1 takes 900 bytes in a round trip';
    this.#session.report(new GameStateError('limit-exceeded', message));
  }

  #draw(time: number): AnyObject {
    const { states } = this.#stepper;
    const { previous, newest } = this.#states!;
    return this.#smoother.draw(states.unpack(newest), states.unpack(previous), this.#part, time);
  }
}

function jumpsIn(steps: readonly Step[]): number {
  return steps.filter(({ isJump }) => isJump).length;
}
