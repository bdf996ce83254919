import { Loop, type Replica, type ReplicaEvent } from '../../replication/index.js';
import { INPUTS } from '../../common/internal-types.js';
import type { Clock } from '../../common/alarm.js';
import type { PlayerLink } from './player-link.js';
import type { Seating } from './seating.js';

/** What is published between ticks leaves at once in a small room. In a large one it waits for more. */
const FLUSH_GAP_MS_PER_PLAYER = 1;
/** Packets that leave within this long are stamped alike, which lets them share the coding of their deltas. */
const SAME_MOMENT_MS = 10;
/** Waking costs more than advancing does, so that is done with a tick that comes this near its time. */
const ADVANCE_SLACK_MS = { early: 45, late: 5 };
/** A slow tick counts for about this long. */
const LAG_MEMORY_MS = 2000;

/** Whether none of the game's code runs for an event. */
function isQuiet(event: ReplicaEvent): boolean {
  if (event.kind === 'receipt') return !event.code;
  return event.kind === 'clock' || (event.kind === 'state' && event.object.type === INPUTS.name);
}

/** Drives a server's replica: tells the game what has come, and sends what is due. */
export class Pacer {
  /** Those who may have something new to send. */
  #stirred: Set<PlayerLink> | 'all' = new Set();
  #flushedAt = -Infinity;
  #flushDue = Infinity;
  /** When the tick was due whose packets have yet to leave. */
  #tickTime?: number;
  #lag = { ms: 0, at: 0 };
  readonly #loop: Loop;
  /** What the game does while it is being told of events needs no turn of its own. */
  #isDelivering = false;

  constructor(
    readonly game: Clock & { run(action: () => void): void },
    readonly replica: Replica,
    readonly seating: Seating,
  ) {
    this.#loop = new Loop(game, {
      advance: () => this.#deliver(() => this.#advance()),
      pump: () => this.#pump(),
      earlyMs: () => (this.#tickTime === undefined ? 0 : ADVANCE_SLACK_MS.early),
      lateMs: () => ADVANCE_SLACK_MS.late,
    });
  }

  /** Packets leave once this turn of the event loop is over, so that all that it does can share one. */
  stir(player?: PlayerLink): void {
    if (!player) this.#stirred = 'all';
    else if (this.#stirred !== 'all') this.#stirred.add(player);
    this.#wakeAt(-Infinity);
  }

  /** Most packets hold only inputs, acks and receipts, which need no turn of their own: they are applied at once. */
  noteArrival(player: PlayerLink): void {
    if (!this.seating.events.every(isQuiet)) return this.stir(player);
    this.seating.deliver();
    player.plan(this.game.now());
    this.#wakeAt(player.dueAt);
  }

  notePublish(): void {
    this.#flushBy(this.#flushedAt + FLUSH_GAP_MS_PER_PLAYER * this.seating.links.size);
  }

  noteTick(time: number): void {
    this.#tickTime ??= time;
    this.#flushBy(-Infinity);
  }

  stop(): void {
    this.#loop.stop();
  }

  #flushBy(due: number): void {
    this.#flushDue = Math.min(this.#flushDue, due);
    this.#wakeAt(due);
  }

  #wakeAt(at: number): void {
    if (!this.#isDelivering) this.#loop.wakeAt(at);
  }

  /** What this throws is reported, and the turn goes on. */
  #deliver(action: () => void): void {
    this.#isDelivering = true;
    try {
      this.game.run(action);
    } finally {
      this.#isDelivering = false;
    }
  }

  #advance(): void {
    const { replica, seating } = this;
    seating.deliver();
    const now = this.game.now();
    replica.advance(now);
    for (const { seat } of seating.links.values()) seat.advance(now);
    seating.advance(now);
    this.#stirred = 'all';
  }

  #pump(): number {
    this.#deliver(() => this.seating.deliver());
    const { game } = this;
    const now = game.now();
    const { links } = this.seating;
    const isFlushing = now >= this.#flushDue;
    const stirred = isFlushing ? 'all' : this.#stirred;
    const waiting = new Map<number, PlayerLink>();
    this.#stirred = new Set();
    for (const player of links.values())
      if (stirred === 'all' || player.dueAt <= now || stirred.has(player))
        waiting.set(player.link.id, player);

    let sentAt = now;
    const pump = (linkId: number): void => {
      if (game.now() - sentAt > SAME_MOMENT_MS) sentAt = game.now();
      waiting.get(linkId)?.pump(sentAt);
      waiting.delete(linkId);
    };
    if (isFlushing) {
      [this.#flushedAt, this.#flushDue] = [now, Infinity];
      this.replica.flush(pump);
    }
    for (const linkId of waiting.keys()) pump(linkId);
    let due = this.#flushDue;
    for (const { dueAt } of links.values()) due = Math.min(due, dueAt);
    if (this.#tickTime !== undefined) this.#noteLag(this.#tickTime, game.now());
    this.#tickTime = undefined;
    return due;
  }

  /** A busy server would otherwise take its own delay for congestion, and starve its players. */
  #noteLag(tickTime: number, now: number): void {
    const remembered = this.#lag.ms * Math.exp((this.#lag.at - now) / LAG_MEMORY_MS);
    this.#lag = { ms: Math.max(now - tickTime, remembered), at: now };
    for (const { link } of this.seating.links.values()) link.ownLagMs = this.#lag.ms;
  }
}
