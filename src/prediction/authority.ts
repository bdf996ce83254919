import { attempt, badValue, GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { MessageOf, ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import { ErrorGate } from '../common/error-gate.js';
import { idOf } from '../common/identity.js';
import { CONFIRMATION } from '../common/internal-types.js';
import { closedError, EventHub } from '../session/event-hub.js';
import type { Observer } from '../session/observer.js';
import type { Peer, PeerState } from '../session/peer.js';
import type { Session, Unwrapped } from '../session/session.js';
import { Ticker, type TickEvent } from '../session/ticker.js';
import { loopbackOf, SELF, URGENT, type Confirmation, type Loopback } from './exchange.js';
import { nameOf, tickRateOf } from './host.js';
import { inputsOf, type InputSource } from './input-buffer.js';
import { InputQueue } from './input-queue.js';
import { JumpDetector } from './jump-detector.js';
import { areSame } from '../codec/bytes.js';
import { Stepper, type Rules } from './rules.js';
import type { SessionCore } from '../session/core.js';

/** The options of an `Authority` in a page. */
export interface AuthorityOptions {
  /** In a page: how often a second it applies inputs and publishes. Default 20. A server has its own `tickRate`. */
  tickRate?: number;
}

/** An input has been applied. It comes once for each, in order. */
export interface InputApplied<State extends TypeDefinition, Input extends TypeDefinition> {
  /** The one event of an `Authority`. */
  type: 'input';
  /** The peer's id, or `'self'`. */
  playerId: string;
  /** As the player has sent it, so check it against your rules. */
  input: MessageOf<Input>;
  /** The player's state after this input's step. */
  state: ObjectOf<State>;
}

const REMEMBERED_PLAYERS = 1000;

interface Player {
  readonly peer?: PeerState;
  readonly queue: InputQueue;
  readonly jumps: JumpDetector;
  /** Absent while it has no object. */
  object?: { id: Integer; bytes: Uint8Array; isPublished: boolean };
  teleports: number;
  /** How many inputs this tick has taken from the queue, and has yet to apply. */
  unapplied: number;
  /** The last that was published. */
  confirmation?: Confirmation;
}

/**
 * The host's half of prediction, on a server or in a page. It moves each player's object by that
 * player's inputs, and publishes it in every tick and before any message. On a server, it applies
 * inputs before your `tick` listeners run, and publishes after them.
 */
export class Authority<
  State extends TypeDefinition,
  Input extends TypeDefinition,
  D extends TypeDefinition = never,
> {
  readonly #session: SessionCore;
  readonly #stepper: Stepper;
  readonly #loopback: Loopback;
  readonly #ticker: Ticker;
  readonly #hub = new EventHub<{ type: string }>((error) => this.#session.report(error));
  readonly #errors = new ErrorGate();
  /** By id. */
  readonly #players = new Map<string, Player>();
  #publishedAt = -Infinity;
  readonly #observer: Observer = {
    change: () => undefined,
    flush: () => this.#flush(),
    settle: () => this.#ticker === this.#session.ticker || this.#ticker.poll(),
    leave: ({ id }) => {
      // Later, so that the game's own `leave` listener can still read it.
      const player = this.#players.get(id);
      void Promise.resolve().then(() => player && this.#forget(id, player));
    },
    close: () => this.close(),
  };

  /** A game can have one for each state type. Both of the rules' types must be in its `types`. */
  constructor(
    game: Session<D> | Unwrapped<D>,
    rules: Rules<State, Input>,
    options: AuthorityOptions = {},
  ) {
    const session = (this.#session = game as unknown as SessionCore);
    if (session.closed) throw closedError();
    this.#stepper = new Stepper(session.catalog, rules as unknown as Rules);
    this.#loopback = loopbackOf(session, this.#stepper.states.layout.tag);
    if (this.#loopback.hasAuthority)
      throw new GameStateError(
        'invalid-value',
        `Close the other Authority of ${rules.state.name} first`,
      );
    const tickRate = tickRateOf(session, options);
    this.#ticker = session.ticker ?? new Ticker(session, tickRate);
    this.#loopback.hasAuthority = true;
    this.#ticker.phases.inputs.add(this.#applyInputs);
    this.#ticker.phases.outputs.add(this.#publishAll);
    session.observers.add(this.#observer);
    if (!session.ticker) this.#ticker.start();
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Authority';
  }

  /** A copy of the state of a player's object. A player is a peer, its id, or `'self'`. */
  get(player: Peer<D> | string): ObjectOf<State> | undefined {
    const bytes = this.#players.get(nameOf(player))?.object?.bytes;
    return bytes && (this.#stepper.states.unpack(bytes) as ObjectOf<State>);
  }

  /**
   * Gives a player its object, or changes it. Its page eases to the new state, or with `teleport` jumps
   * there. The object is removed when the player leaves.
   */
  set(
    player: Peer<D> | string,
    state: ObjectOf<State> | ObjectOf<State, 'given'>,
    {
      teleport = false,
    }: {
      /** The object has jumped, as at a respawn, and is not drawn in between. Default false. */
      teleport?: boolean;
    } = {},
  ): void {
    if (this.#hub.closed) throw closedError('Authority');
    const name = nameOf(player);
    const peer = name === SELF ? undefined : this.#session.peersById.get(name);
    if (!peer && name !== SELF) throw badValue('player', "a peer who is here, or 'self'", name);
    const bytes = this.#stepper.states.pack(state);
    const id = idOf(state as AnyObject);
    let known = this.#players.get(name);
    if (known && known.peer !== peer) known = void this.#forget(name, known);
    if (known?.object?.id !== id) {
      for (const [otherName, other] of this.#players) {
        if (other.object?.id !== id) continue;
        if (!this.#hasLeft(other)) throw badValue('id', "that of no other player's object", id);
        this.#forget(otherName, other);
      }
      this.remove(name);
    }
    const each = known ?? {
      peer,
      queue: new InputQueue(this.#stepper.rate),
      jumps: new JumpDetector(this.#stepper.states.layout),
      teleports: 0,
      unapplied: 0,
    };
    if (teleport || !each.object) each.teleports = (each.teleports + 1) & 0xff;
    if (teleport) this.#loopback.jumps.set(id, 'set');
    each.object = { id, bytes, isPublished: false };
    this.#players.set(name, each);
  }

  /** Takes a player's object away. Until it has another, its inputs are dropped. */
  remove(player: Peer<D> | string): void {
    const known = this.#players.get(nameOf(player));
    if (!known?.object) return;
    const { id } = known.object;
    known.object = undefined;
    this.#loopback.jumps.delete(id);
    this.#withdrawConfirmation(known);
    if (!this.#session.closed) this.#session.remove(this.#stepper.states.layout.tag, id);
  }

  /** This is the place for what must happen once, such as a shot. Returns a function that unsubscribes. */
  on(type: 'input', listener: (event: InputApplied<State, Input>) => void): () => void {
    if (type !== 'input') throw badValue('type', "'input'", type);
    return this.#hub.on(type, listener as (event: unknown) => void);
  }

  /** Removes every player's object. Closing the game does it too. */
  close(): void {
    if (this.#hub.closed) return;
    this.#hub.close(closedError('Authority'));
    this.#session.observers.delete(this.#observer);
    this.#ticker.phases.inputs.delete(this.#applyInputs);
    this.#ticker.phases.outputs.delete(this.#publishAll);
    if (this.#ticker !== this.#session.ticker) this.#ticker.stop();
    for (const [name, player] of this.#players) this.#forget(name, player);
    this.#loopback.hasAuthority = false;
  }

  readonly #applyInputs = ({ time }: TickEvent): void => {
    for (const [name, player] of this.#players) {
      if (this.#hasLeft(player)) this.#forget(name, player);
      this.#attempt(player, () => this.#readAll(name, player));
      const inputs = player.queue.take(time);
      player.unapplied = inputs.length;
      for (const input of inputs) {
        player.unapplied--;
        this.#attempt(player, () => this.#apply(name, player, input));
      }
    }
  };

  #readAll(name: string, player: Player): void {
    const { peer, queue } = player;
    if (this.#stepper.isMisreadBy(peer)) return;
    const find: InputSource = peer ? inputsOf(peer) : (id) => this.#loopback.inputs.get(id);
    queue.read(find, this.#stepper.states.layout.tag, (token) => {
      // A confirmation goes under the token, which must therefore be no one else's.
      for (const other of this.#players.values()) if (other.queue.token === token) return undefined;
      this.#withdrawConfirmation(player);
      return this.#loopback.appliedBefore.get(`${name} ${token}`) ?? 0;
    });
  }

  #apply(name: string, player: Player, input: Uint8Array): void {
    const { object } = player;
    if (!object) return;
    const { states, inputs } = this.#stepper;
    const { state, isJump } = this.#stepper.step(object.bytes, input, player.jumps);
    Object.assign(object, { bytes: state, isPublished: false });
    const { jumps } = this.#loopback;
    if (isJump && !jumps.has(object.id)) jumps.set(object.id, 'step');
    if (isJump) player.teleports = (player.teleports + 1) & 0xff;
    if (!this.#hub.isHeard('input')) return;
    const applied = {
      playerId: name,
      input: inputs.unpack(input),
      state: states.unpack(object.bytes),
    };
    this.#hub.emit({ type: 'input', ...applied });
  }

  readonly #publishAll = ({ time }: TickEvent): void => this.#publish(this.#players.values(), time);

  /** A message arrives after the state that was set before it, so that cannot wait for the tick's end. */
  #flush(): void {
    const changed = [...this.#players.values()].filter(
      ({ object }) => object?.isPublished === false,
    );
    if (changed.length)
      this.#publish(changed, this.#ticker.current?.time ?? this.#session.timeOfNextPublish());
  }

  #publish(players: Iterable<Player>, due: number): void {
    const session = this.#session;
    const time = (this.#publishedAt = Math.max(this.#publishedAt, due));
    const { jumps } = this.#loopback;
    const [moved, jumped]: [AnyObject[], AnyObject[]] = [[], []];
    const confirmations = new Map<AnyObject, string[]>();
    for (const player of players) {
      const { object, peer } = player;
      if (!object) continue;
      (jumps.has(object.id) ? jumped : moved).push(this.#stepper.states.unpack(object.bytes));
      object.isPublished = true;
      const confirmation = this.#newConfirmation(player, object.bytes);
      if (!confirmation) continue;
      player.confirmation = confirmation;
      if (!peer) this.#loopback.confirmation = confirmation;
      else confirmations.set(confirmation, [peer.id]);
    }
    this.#attempt(undefined, () => {
      if (moved.length) session.publish(moved as never[], { time });
      if (jumped.length) session.publish(jumped as never[], { time, teleport: true });
      // A spread of URGENT, with a time added, is slow in Node 20.
      const options = { priority: URGENT.priority, time };
      if (confirmations.size)
        session.publishInternal([...confirmations.keys()], options, (each) =>
          confirmations.get(each),
        );
    });
    for (const object of jumped) jumps.delete(idOf(object));
  }

  /** Nothing if it would say what the last one did. */
  #newConfirmation(player: Player, state: Uint8Array): Confirmation | undefined {
    const { queue, teleports, confirmation: last } = player;
    const [id, applied] = [queue.token, queue.applied - player.unapplied];
    const backlog = Math.min(0xff, queue.backlog);
    const isKnown =
      last?.applied === applied &&
      last.backlog === backlog &&
      last.teleports === teleports &&
      areSame(last.state, state);
    if (id === undefined || isKnown) return undefined;
    return { type: CONFIRMATION.name, id, applied, backlog, teleports, state };
  }

  #withdrawConfirmation(player: Player): void {
    const { confirmation, peer } = player;
    player.confirmation = undefined;
    if (!peer) this.#loopback.confirmation = undefined;
    else if (confirmation && !this.#session.closed)
      this.#session.removeInternal(CONFIRMATION, confirmation.id!);
  }

  #hasLeft({ peer }: Player): boolean {
    return !!peer && this.#session.peersById.get(peer.id) !== peer;
  }

  #forget(name: string, player: Player): void {
    if (this.#players.get(name) !== player) return;
    this.remove(name);
    this.#players.delete(name);
    // It may come back, or meet the next authority, with inputs whose confirmation it missed.
    const { appliedBefore } = this.#loopback;
    appliedBefore.set(`${name} ${player.queue.token}`, player.queue.applied);
    if (appliedBefore.size > REMEMBERED_PLAYERS)
      appliedBefore.delete(appliedBefore.keys().next().value!);
  }

  /** One player's bad input costs that player one step, and no one else anything. */
  #attempt(player: Player | undefined, action: () => void): void {
    attempt(action, (error) => {
      if (this.#errors.admits(error, this.#session.now()))
        this.#session.report(error, player?.peer);
    });
  }
}
