import { badValue, GameStateError } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { asReceived, type LeaveReason } from '../replication/index.js';
import { TICK_MARK, TICK_MARK_KEY } from '../common/internal-types.js';
import { TIMESTAMPS_PER_MS, toTimestamp } from '../common/timestamps.js';
import { closedError } from './event-hub.js';
import type { Change, Observer } from './observer.js';
import { publishedBy } from './outgoing-state.js';
import { statesOf, type Peer, type PeerState, type TypeName } from './peer.js';
import { checkRange } from './publishing.js';
import type { Session, Unwrapped } from './session.js';
import { followOrigin, hasInputsOf, MarkWriter, MAX_MARK_BYTES } from './tick-mark.js';
import { standingOf } from './tick-standing.js';
import { stateAt, type Tick } from './tick.js';
import { Timeline } from './timeline.js';

/** The options of a `TickCollector`. Give every peer the same `rate`. */
export interface TickOptions<D extends TypeDefinition = never> {
  /** Ticks a second, up to 240. */
  rate: number;
  /**
   * How long after its moment a tick is released without the peers that have not reached it. From 0
   * to 30,000; default 250. Keep it below the game's `timeoutMs`.
   */
  deadlineMs?: number;
  /**
   * How far back `tickAt` and rollbacks reach. Ticks that stay unread for longer are skipped. From
   * 0 to 60,000; default 5,000.
   */
  historyMs?: number;
  /** The types to collect. By default, all. A rollback game lists its inputs, so that nothing else causes one. */
  only?: readonly TypeName<D>[];
  /**
   * The moment of tick 0, on the `performance.now()` clock. If it is given, it must be the same
   * moment on every peer.
   *
   * By default it is now, and moves back to that of any peer met later who started earlier; the
   * index then jumps ahead. If clock drift later puts you 25 ms behind, a few ticks are released
   * early, and none is skipped.
   */
  origin?: number;
}

/** Origins closer than this are one, as far as clock estimates can tell. */
const SAME_ORIGIN_MS = 60;
/** A peer already met that gets ahead by less than this is caught up with, and no tick is skipped. */
const JUMP_MS = 1000;
const LEAST_CORRECTION_MS = 25;
const CORRECTION_GAP_MS = 2000;
/** A week is longer than any game, and keeps a bad peer from pushing the index out of range. */
const LONGEST_GAME_MS = 6e8;

interface Player {
  timeline: Timeline;
  awaited: boolean;
  /** It has told us its origin. Until then that is estimated from ours. */
  marked: boolean;
  /** For release 1.0: the time of its newest mark whose inputs are here. */
  passed: number;
  awaitedFrom: number;
  lastTick: number;
}

/**
 * Lines all players up in time: yields, for each tick of a fixed rate, everyone's state at that
 * moment.
 *
 * A peer that runs no collector does not say which inputs it has sent, so a lost one can go
 * unnoticed. So can one of a peer on release 1.0, for which ticks wait only for the newest state of
 * its 16 most recently changed inputs, from each one's second state on.
 */
export class TickCollector<D extends TypeDefinition = never> {
  readonly #session: Session<D>;
  readonly #local: Timeline;
  readonly #players = new Map<PeerState, Player>();
  readonly #marks = new MarkWriter();
  readonly #deadlineMs: number;
  readonly #historyTicks: number;
  readonly #tags?: Set<string>;
  readonly #keepsOrigin: boolean;
  readonly #observer: Observer;
  #next: number;
  #oldest: number;
  #rollbackFrom = Infinity;
  #originMovedAt = -Infinity;
  #timer?: ReturnType<typeof setTimeout>;
  readonly #wakers: (() => void)[] = [];
  #closed = false;

  /**
   * Starts collecting. A game has one collector at a time, and a second throws `invalid-value`. It
   * counts as one of your objects, of 368 bytes, and throws `limit-exceeded` if that does not fit.
   */
  constructor(game: Session<D> | Unwrapped<D>, options: TickOptions<NoInfer<D>>);
  constructor(game: Session<D>, options: TickOptions<D>) {
    const { rate, deadlineMs = 250, historyMs = 5000, only, origin = game.now() } = options;
    if (game.closed) throw closedError();
    if (game.observers.size)
      throw new GameStateError('invalid-value', 'Close the other TickCollector first');
    if (!(rate > 0 && rate <= 240)) throw badValue('rate', 'above 0 and at most 240', rate);
    if (typeof origin !== 'number' || !(Math.abs(game.now() - origin) < LONGEST_GAME_MS))
      throw badValue('origin', 'within a week, on the performance.now() scale', origin);
    this.#session = game;
    this.#deadlineMs = checkRange('deadlineMs', deadlineMs, 0, 30_000);
    this.#historyTicks = Math.ceil(
      ((checkRange('historyMs', historyMs, 0, 60_000) + deadlineMs) * rate) / 1000,
    );
    this.#tags = only && new Set(only.map((type) => String(game.catalog.layoutOf({ type }).tag)));
    this.#keepsOrigin = options.origin !== undefined;
    this.#local = new Timeline(toTimestamp(origin), (1000 * TIMESTAMPS_PER_MS) / rate);
    this.#oldest = this.#next = Math.max(0, this.#present);
    game.outgoing.ledger.reserve(TICK_MARK_KEY, MAX_MARK_BYTES);

    for (const [key, object] of publishedBy(game)) this.#change({ key, object, time: -Infinity });
    for (const peer of game.peersByNumber.values()) {
      for (const [key, states] of statesOf(peer))
        for (const { object, time } of states) this.#change({ peer, key, object, time });
    }
    this.#observer = {
      change: (change) => this.#change(change),
      pastInput: (change) => this.#change(change),
      leave: (peer, reason) => this.#leave(peer, reason),
      close: () => this.close(),
    };
    game.observers.add(this.#observer);
    this.#mark();
    this.#rollbackFrom = Infinity;
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'TickCollector';
  }

  /** Whether ticks wait for a peer, as they do by default. A spectator need not hold the game up. */
  setAwaited(peer: Peer<D>, awaited: boolean): void {
    const state = peer as unknown as PeerState;
    if (this.#session.peers.get(peer.id) === peer) this.#playerOf(state).awaited = awaited;
    this.#wake();
  }

  /** The ticks released since the last call, in order. For calling once a frame. */
  drain(): Tick<D>[] {
    const ticks: Tick<D>[] = [];
    for (let tick; (tick = this.#release());) ticks.push(tick);
    return ticks;
  }

  /** Each tick as it is released, until the collector or the game is closed. */
  async *[Symbol.asyncIterator](): AsyncIterator<Tick<D>> {
    while (!this.#closed) {
      const tick = this.#release();
      if (tick) yield tick;
      else await new Promise<void>((resolve) => this.#wakers.push(resolve));
    }
  }

  /** A tick that has been released, with all that is known by now. Nothing once it is older than the history. */
  tickAt(index: number): Tick<D> | undefined {
    return index >= this.#oldest && index < this.#next ? this.#view(index) : undefined;
  }

  /** Stops collecting, and ends any loop over the ticks. Closing the game does so too. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#timer);
    const session = this.#session;
    session.observers.delete(this.#observer);
    session.outgoing.ledger.remove(TICK_MARK_KEY);
    if (!session.closed) session.sendRemoval(TICK_MARK_KEY, session.now());
    this.#wake();
  }

  /** The first tick that something we publish now could still fall in. */
  get #present(): number {
    return this.#local.tickOf(toTimestamp(this.#session.timeOfNextPublish()));
  }

  #timeOf(index: number): number {
    return (this.#local.origin + index * this.#local.period) / TIMESTAMPS_PER_MS;
  }

  #release(): Tick<D> | undefined {
    if (this.#closed) return undefined;
    this.#updatePlayers();
    if (this.#next >= this.#present) return undefined;
    const index = this.#next;
    const isPastDeadline = this.#session.now() >= this.#timeOf(index) + this.#deadlineMs;
    const isWorthWaiting = ([peer, player]: [PeerState, Player]): boolean =>
      player.awaited &&
      index >= player.awaitedFrom &&
      player.lastTick === Infinity &&
      standingOf(peer, player, index) === 'pending';
    if (!isPastDeadline && [...this.#players].some(isWorthWaiting)) return undefined;
    const tick = this.#view(index);
    const from = Math.max(this.#rollbackFrom, this.#oldest);
    if (from < tick.index) tick.rollbackFrom = from;
    this.#rollbackFrom = Infinity;
    this.#next++;
    return tick;
  }

  #view(index: number): Tick<D> {
    const { catalog } = this.#session;
    const local = stateAt<D>(this.#local, index, catalog);
    const tick: Tick<D> = {
      index,
      time: this.#timeOf(index),
      local,
      peers: new Map(),
      missing: [],
    };
    for (const [state, player] of this.#players) {
      if (index > player.lastTick) continue;
      const peer = state as unknown as Peer<D>;
      tick.peers.set(peer, stateAt(player.timeline, index, catalog));
      if (player.awaited && standingOf(state, player, index) !== 'exact') tick.missing.push(peer);
    }
    return tick;
  }

  #playerOf(peer: PeerState): Player {
    let player = this.#players.get(peer);
    if (!player) {
      const timeline = new Timeline(
        this.#local.origin - toTimestamp(peer.clockOffsetMs),
        this.#local.period,
      );
      player = {
        timeline,
        awaited: true,
        marked: false,
        passed: -Infinity,
        awaitedFrom: this.#present,
        lastTick: Infinity,
      };
      this.#players.set(peer, player);
    }
    return player;
  }

  #updatePlayers(): void {
    for (const peer of this.#session.peersByNumber.values()) {
      const player = this.#playerOf(peer);
      const { timeline } = player;
      const { tickMark, clockOffsetMs } = peer;
      const estimate = this.#local.origin - toTimestamp(clockOffsetMs);
      if (tickMark) {
        this.#noteChanged(followOrigin(tickMark, timeline));
        if (hasInputsOf(tickMark, timeline)) player.passed = tickMark.time;
        if (!this.#keepsOrigin) this.#catchUp(estimate - timeline.origin, player.marked);
      } else if (Math.abs(estimate - timeline.origin) > toTimestamp(SAME_ORIGIN_MS)) {
        this.#noteChanged(timeline.restart(estimate));
      }
      player.marked = !!tickMark;
    }
  }

  /** Follows a peer whose tick 0 is earlier: from the start, or as estimates improve and clocks drift. */
  #catchUp(stamps: number, isKnown: boolean): void {
    const earlierMs = stamps / TIMESTAMPS_PER_MS;
    const origin = this.#local.origin - stamps;
    const now = this.#session.timeOfNextPublish();
    if (earlierMs > LONGEST_GAME_MS || earlierMs < LEAST_CORRECTION_MS) return;
    if (earlierMs > (isKnown ? JUMP_MS : SAME_ORIGIN_MS)) {
      this.#local.restart(origin);
      this.#oldest = this.#next = this.#present;
    } else if (now - this.#originMovedAt >= CORRECTION_GAP_MS) {
      this.#local.correct(origin, toTimestamp(now));
    } else {
      return;
    }
    this.#originMovedAt = now;
  }

  #noteChanged(index: number): void {
    this.#rollbackFrom = Math.min(this.#rollbackFrom, index);
  }

  #change({ peer, key, object, time, revision, isInput }: Change): void {
    this.#wake();
    if (isInput && !peer) this.#marks.noteInput(key, toTimestamp(time));
    const tag = key.split(':')[0]!;
    if (Number(tag) === TICK_MARK.tag || this.#tags?.has(tag) === false) return;
    const { catalog, dialect } = this.#session;
    const timeline = peer ? this.#playerOf(peer).timeline : this.#local;
    const state = peer || !object ? object : asReceived(object, catalog, dialect);
    if (timeline.add(key, { object: state, stamp: toTimestamp(time), revision }))
      this.#noteChanged(timeline.tickOf(toTimestamp(time)));
  }

  #leave(peer: PeerState, reason: LeaveReason): void {
    const player = this.#playerOf(peer);
    const reached = player.timeline.tickOf(
      toTimestamp(Math.max(peer.reached, peer.tickMark?.time ?? -Infinity)),
    );
    // One who timed out may have played on, so it is missing from the ticks that were waiting for it.
    const last = reason === 'timeout' ? this.#present - 1 : Math.min(reached, this.#present);
    player.lastTick = Math.max(this.#next - 1, last);
    this.#wake();
  }

  /** Runs just after each tick: tells the peers that we have passed it, and lets old history go. */
  #mark(): void {
    const session = this.#session;
    this.#updatePlayers();
    const time = session.timeOfNextPublish();
    const mark = this.#marks.markAt(toTimestamp(time), this.#local);
    session.sendState([mark], [{ key: TICK_MARK_KEY }], { time, priority: 10, teleport: false });

    const present = this.#present;
    this.#oldest = Math.max(this.#oldest, present - this.#historyTicks - 1);
    this.#next = Math.max(this.#next, this.#oldest);
    this.#local.forgetBefore(this.#oldest);
    for (const [peer, { timeline, lastTick }] of this.#players) {
      // A peer that is far ahead of a fixed origin would otherwise never be forgotten.
      const theirs = timeline.tickOf(toTimestamp(time - peer.clockOffsetMs - JUMP_MS));
      if (lastTick < this.#oldest) this.#players.delete(peer);
      else timeline.forgetBefore(Math.max(this.#oldest, theirs - this.#historyTicks));
    }
    this.#timer = setTimeout(
      () => this.#mark(),
      Math.min(1000, Math.floor(this.#timeOf(present) - time) + 1),
    );
    this.#wake();
  }

  #wake(): void {
    for (const wake of this.#wakers.splice(0)) wake();
  }
}
