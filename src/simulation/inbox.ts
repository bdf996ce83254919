import { attempt, GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { idOf } from '../common/identity.js';
import { EFFECT, PLAYER, STEP } from '../common/internal-types.js';
import type { StateChange } from '../replication/index.js';
import type { Change } from '../session/observer.js';
import type { PeerState } from '../session/peer.js';
import { commonOutline, Hasher, outlineOf } from './digest.js';
import {
  WORLD_SLOT,
  type Effect,
  type Outline,
  type Player,
  type Snapshot,
  type StepRecord,
} from './exchange.js';
import type { Runner } from './runner.js';

/** With no whole step for this long, though the host is heard, there is nothing to predict from. */
const STARVED_MS = 750;
/** A large world may take a while to arrive, so the game is told only after this long. */
const REPORTED_AFTER_MS = 5000;

/** What has come from one connection to the host. It tells when that adds up to a whole step. */
export class Inbox {
  /** The newest `$step`, and when it was sent and came, both on our clock. */
  newest?: { record: StepRecord; sentAt: number; receivedAt: number };
  snapshot?: Snapshot;
  /** What the host calls us. */
  playerId?: string;
  /** The host has taken its `$step` away. */
  hasEnded = false;
  /** By id. */
  readonly effects = new Map<Integer, Effect>();
  /** The newest states: of objects by key, and of players by slot. */
  readonly #objects = new Map<string, AnyObject>();
  readonly #players = new Map<Integer, Player>();
  #hashing?: { name?: string; hasher: Hasher };
  #hasChanged = true;
  #refusedRun?: number;
  /** How much of the host's time we have heard of since the last whole step. */
  #partialMs = 0;

  constructor(
    readonly runner: Runner,
    readonly host: PeerState,
    readonly token: number,
  ) {
    for (const { layout, id } of host.own.all) {
      const object = runner.layouts.has(layout.name) && host.get(layout.name, id);
      if (object) this.#objects.set(runner.keyOf(object), object);
    }
    for (const state of host.internal.values())
      this.internalChange(runner.session.catalog.layoutOf(state.object), idOf(state.object), state);
    this.settle();
  }

  get isStarved(): boolean {
    return this.#partialMs > STARVED_MS;
  }

  change({ key, object }: Change): void {
    if (!object) this.#objects.delete(key);
    else if (this.runner.layouts.has(object.type)) this.#objects.set(key, object);
    this.#hasChanged = true;
  }

  internalChange({ tag }: Layout, id: Integer, state?: StateChange): void {
    const table: Map<Integer, unknown> | undefined =
      tag === PLAYER.tag ? this.#players : tag === EFFECT.tag ? this.effects : undefined;
    if (tag === STEP.tag && id === this.token) this.#noteStep(state);
    else if (state) table?.set(id, state.object);
    else table?.delete(id);
    this.#hasChanged = true;
  }

  /** To be called when all that arrived together has been applied. */
  settle(): void {
    const { runner } = this;
    const record = this.newest?.record;
    if (!record || !this.#hasChanged || record.step === this.snapshot?.step) return;
    this.#hasChanged = false;
    const playerId = this.#players.get(record.slot)?.playerId;
    if (playerId === undefined || !this.#players.has(WORLD_SLOT)) return;
    this.playerId = playerId;
    const objects = runner.rules.isPredicted
      ? new Map([...this.#objects].filter(([, object]) => runner.isPredicted(object, playerId)))
      : this.#objects;
    const digest = this.#hasherFor(record.outline).digestOf(
      objects.values(),
      this.#players.values(),
    );
    if (digest !== record.digest) return;
    attempt(
      () => {
        const players = [...this.#players.values()].sort((a, b) => Number(a.id) - Number(b.id));
        for (const { input } of players) runner.inputs.unpack(input);
        this.snapshot = { step: record.step, objects: new Map(objects), players };
        this.#partialMs = 0;
      },
      (error) => runner.report(error, this.host),
    );
  }

  #noteStep(state?: StateChange): void {
    const { runner, host } = this;
    const record = state?.object as StepRecord | undefined;
    this.hasEnded = !record;
    if (record?.run !== this.newest?.record.run) this.snapshot = this.newest = undefined;
    if (!state || !record?.tickRate || !(record.step < 2 ** 48) || runner.isMisreadBy(host)) return;
    if (record.rate !== runner.rate) {
      const message = `The simulation's rate is ${runner.rate} here and ${record.rate} on the host. One of the two runs an old version of the game: reload it`;
      if (this.#refusedRun !== record.run)
        runner.report(new GameStateError('type-mismatch', message, { path: 'rate' }), host);
      return void (this.#refusedRun = record.run);
    }
    this.newest = { record, sentAt: state.time + host.clockOffsetMs, receivedAt: state.receivedAt };
    const before = this.#partialMs;
    // This one may yet come whole, so it counts for no more than an ordinary tick.
    this.#partialMs += Math.min(STARVED_MS / 3, 1000 / record.tickRate);
    if (before >= REPORTED_AFTER_MS || this.#partialMs < REPORTED_AFTER_MS) return;
    const message =
      'No step of the simulation has arrived whole for 5 s, so the world is interpolated and not predicted. ' +
      'It takes more than the link carries: give its fields a precision, lower tickRate, raise maxBitrate, or predict fewer objects';
    runner.report(new GameStateError('limit-exceeded', message), host);
  }

  #hasherFor(covered: Outline | undefined): Hasher {
    const { session, layouts } = this.runner;
    const name = covered?.join(';');
    if (!this.#hashing || this.#hashing.name !== name) {
      const ours = outlineOf(layouts.values());
      const hasher = new Hasher(session.catalog, commonOutline(ours, covered ?? ours));
      this.#hashing = { name, hasher };
    }
    return this.#hashing.hasher;
  }
}
