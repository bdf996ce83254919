// A whole world that pages predict. The host and the pages run the same `step`:
//
//   Host        takes one input of each player (StepInputs), steps, and publishes (Publisher)
//   Predictor   runs ahead (StepClock), sends inputs (OwnInputs), waits for whole steps (Inbox),
//               replays where they differ (Reconciler), and eases what is drawn (Picture)

import { badValue, GameStateError } from '../codec/error.js';
import type { MessageOf, ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import { SELF } from '../prediction/exchange.js';
import { checkFrame } from '../prediction/frame.js';
import { hostIdOf, tickRateOf, type HostOptions } from '../prediction/host.js';
import type { SessionCore } from '../session/core.js';
import { closedError, EventHub } from '../session/event-hub.js';
import type { Observer } from '../session/observer.js';
import type { Session, Unwrapped } from '../session/session.js';
import { Checker } from './checker.js';
import { Host } from './host.js';
import { Predictor } from './predictor.js';
import type { Role } from './role.js';
import type { SimulationRules } from './rules.js';
import { Runner, type AnyRules } from './runner.js';

/** The options of a `Simulation`. On a server and in its pages, none is needed. */
export interface SimulationOptions extends HostOptions {
  /** In a page that is the host: how often a second it publishes. Default 20. A server has its own `tickRate`. */
  tickRate?: number;
  /**
   * Runs each step in two spare worlds too, and reports the first object and field that come out
   * differently, once, as `not-deterministic`. It triples the cost of a step, so it is for
   * development. Default false.
   */
  check?: boolean;
}

/** A game has one at a time, as two would publish under the same ids. */
const simulating = /* @__PURE__ */ new WeakSet<SessionCore>();

/** A world that all players move. On the host it rules, and in any other page it predicts. */
export class Simulation<
  World,
  State extends TypeDefinition,
  Input extends TypeDefinition,
  Effect extends TypeDefinition = never,
  D extends TypeDefinition = never,
> {
  /** The host may change it between steps. In any other page it is the newest prediction, and only for reading. */
  readonly world: World;
  readonly #runner: Runner;
  readonly #role: Role;
  readonly #hub: EventHub<{ type: string }>;
  readonly #observer: Observer = {
    change: (change) => this.#role.change(change),
    internalChange: (...change) => this.#role.internalChange?.(...change),
    settle: () => this.#role.settle?.(),
    leave: () => undefined,
    close: () => this.close(),
  };

  /** A game has one at a time. The rules' `types`, `input` and `effects` must be in its `types`. */
  constructor(
    game: Session<D> | Unwrapped<D>,
    rules: SimulationRules<World, State, Input, Effect>,
    options: SimulationOptions = {},
  ) {
    const session = game as unknown as SessionCore;
    if (session.closed) throw closedError();
    if (simulating.has(session))
      throw new GameStateError('invalid-value', "Close the game's other Simulation first");
    const runner = (this.#runner = new Runner(session, rules as unknown as AnyRules));
    const [host, tickRate] = [hostIdOf(session, options), tickRateOf(session, options)];
    const hub = (this.#hub = new EventHub((error) => session.report(error)));
    const world = (this.world = rules.create());
    const parts = { runner, world, hub, checker: options.check ? new Checker(runner) : undefined };
    this.#role = host === SELF ? new Host(parts, tickRate) : new Predictor(parts, host);
    session.observers.add(this.#observer);
    simulating.add(session);
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Simulation';
  }

  /**
   * Our own key in the `inputs` of `step`: the host's `peer.id` for us, or `'self'` in a page that is
   * the host. A server has none, nor has a page until the world has come.
   */
  get playerId(): string | undefined {
    return this.#role.playerId;
  }

  /** How often the host's world has differed from ours, so that steps were replayed. */
  get corrections(): number {
    return this.#role.corrections;
  }

  /**
   * Call it once in each frame. It calls `readInput` for each step that is due, which may be none or
   * several, and returns copies of the objects to draw. There are none until the world has come.
   */
  update(
    readInput: () => MessageOf<Input> | MessageOf<Input, 'given'>,
    {
      time = this.#runner.session.now(),
    }: {
      /** The frame's time, as `requestAnimationFrame` gives it. Default `performance.now()`. */
      time?: number;
    } = {},
  ): ObjectOf<State>[] {
    checkFrame(readInput, time);
    if (this.#hub.closed) return [];
    const packed = (): Uint8Array => this.#runner.inputs.pack(readInput());
    return this.#role.update(packed, time) as ObjectOf<State>[];
  }

  /** On the host: a step has run with a new input of a player. This is the place to judge a shot. */
  on(
    type: 'input',
    listener: (event: {
      /** It comes once for each input that a step has used. */
      type: 'input';
      /** The player's key in `inputs`. */
      playerId: string;
      /** As the player has sent it, so check it against your rules. */
      input: MessageOf<Input>;
    }) => void,
  ): () => void;
  /** A step has emitted an effect of this type. Returns a function that unsubscribes. */
  on<N extends Effect['name']>(
    type: N,
    listener: (event: {
      /** The name of the effect's type. */
      type: N;
      /** What the step gave to `emit`. */
      message: Extract<MessageOf<Effect>, { type: N }>;
    }) => void,
  ): () => void;
  on(type: string, listener: (event: never) => void): () => void {
    const { session, effects } = this.#runner;
    if (type !== 'input' && !effects.has(session.catalog.byName.get(type)?.tag ?? 0))
      throw badValue('type', "'input', or one of the simulation's effects", type);
    return this.#hub.on(type, listener as (event: unknown) => void);
  }

  /** Stops it. On the host, this removes the world's objects. Closing the game does it too. */
  close(): void {
    if (this.#hub.closed) return;
    const { session } = this.#runner;
    this.#hub.close(closedError('Simulation'));
    this.#role.close();
    session.observers.delete(this.#observer);
    simulating.delete(session);
  }
}
