import { areSame } from '../codec/bytes.js';
import { attempt } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { idOf, keyOf } from '../common/identity.js';
import { EFFECT, PLAYER, READABLE, STEP } from '../common/internal-types.js';
import { overLimit } from '../common/limits.js';
import { URGENT } from '../prediction/exchange.js';
import { publishedBy } from '../session/outgoing-state.js';
import type { Change } from '../session/observer.js';
import type { PeerState } from '../session/peer.js';
import { commonOutline, Hasher, outlineOf } from './digest.js';
import {
  EFFECT_MS,
  type Effect,
  type Objects,
  type Outline,
  type Player,
  type Snapshot,
  type StepRecord,
} from './exchange.js';
import type { Runner } from './runner.js';

/** In any `EFFECT_MS`. */
const MAX_EFFECTS = 1000;

/** A page that runs the simulation too. */
export interface Recipient {
  peer: PeerState;
  slot: number;
  token: number;
  received: number;
}

interface Coverage {
  hasher: Hasher;
  /** Absent if it is all that the page can read. */
  outline?: Outline;
}

/** Publishes the host's world as ordinary objects, and tells each page which step they are of. */
export class Publisher {
  readonly #run: number;
  readonly #outline: Outline;
  readonly #hasher: Hasher;
  /** By a page's `$readable`. */
  readonly #coverages = new WeakMap<AnyObject, Coverage>();
  /** As the world gave them, and as they were sent, which is rounded. */
  #objects: Objects = new Map();
  readonly #sent: Map<string, AnyObject>;
  /** As they were last published: the players by slot, whom they were for, and the tokens of those. */
  #players = new Map<number, Player>();
  #to: string[] = [];
  #tokens = new Set<number>();
  /** Oldest first. */
  #effects: (Effect & AnyObject)[] = [];
  #unsentEffects: AnyObject[] = [];
  #effectCount = 0;

  constructor(
    readonly runner: Runner,
    readonly tickRate: number,
  ) {
    const { session, layouts } = runner;
    this.#run = session.random32();
    this.#outline = outlineOf(layouts.values());
    this.#hasher = new Hasher(session.catalog, this.#outline);
    this.#sent = publishedBy(session, (type) => layouts.has(type));
  }

  /** To be told of each change to our own objects. */
  noteChange({ key, object }: Change): void {
    if (!object) this.#sent.delete(key);
    else if (this.runner.layouts.has(object.type)) this.#sent.set(key, object);
  }

  addEffect(effect: Effect): void {
    if (this.#effects.length >= MAX_EFFECTS)
      return this.runner.report(overLimit('effects in a second for the pages', MAX_EFFECTS));
    const object = { type: EFFECT.name, id: this.#effectCount++, ...effect };
    this.#effects.push(object);
    this.#unsentEffects.push(object);
  }

  publish(snapshot: Snapshot, recipients: readonly Recipient[], time: number): void {
    const { session } = this.runner;
    this.#publishObjects(snapshot.objects, time);
    if (session.closed) return;
    this.#publishPlayers(snapshot.players, recipients, time);
    this.#publishEffects(snapshot.step, time);
    const records = new Map<AnyObject, string[]>();
    for (const recipient of recipients) {
      const record = this.#recordFor(recipient, snapshot.step);
      if (record) records.set(record, [recipient.peer.id]);
    }
    const tokens = new Set(recipients.map(({ token }) => token));
    for (const token of this.#tokens) if (!tokens.has(token)) session.removeInternal(STEP, token);
    this.#tokens = tokens;
    session.publishInternal([...records.keys()], { ...URGENT, time }, (each) => records.get(each));
  }

  /** Takes all of it away. */
  close(): void {
    const { session } = this.runner;
    if (!session.closed)
      this.publish(
        { step: Infinity, objects: new Map(), players: [] },
        [],
        session.timeOfNextPublish(),
      );
  }

  #publishObjects(objects: Objects, time: number): void {
    const { runner } = this;
    const { session } = runner;
    const [moved, jumped]: [AnyObject[], AnyObject[]] = [[], []];
    const before = this.#objects;
    this.#objects = objects;
    for (const [key, object] of objects)
      (runner.isTeleport(before.get(key) ?? object, object) ? jumped : moved).push(object);
    attempt(
      () => {
        for (const [key, object] of before)
          if (!objects.has(key)) session.remove(runner.layouts.get(object.type)!.tag, idOf(object));
        session.publish(moved as never[], { time });
        if (jumped.length) session.publish(jumped as never[], { time, teleport: true });
      },
      (error) => runner.report(error),
    );
  }

  #publishPlayers(
    players: readonly Player[],
    recipients: readonly Recipient[],
    time: number,
  ): void {
    const { session } = this.runner;
    const to = recipients.map(({ peer }) => peer.id);
    const isReaddressed = to.length !== this.#to.length || to.some((id, at) => id !== this.#to[at]);
    if (isReaddressed) this.#to = to;
    const before = this.#players;
    const changed: Player[] = [];
    this.#players = new Map();
    for (const player of players) {
      let sent = before.get(player.id);
      if (!sent || isReaddressed || !areSamePlayer(sent, player))
        changed.push((sent = { ...player }));
      this.#players.set(player.id, sent);
    }
    for (const slot of before.keys())
      if (!this.#players.has(slot)) session.removeInternal(PLAYER, slot);
    session.publishInternal(changed, { time }, () => this.#to);
  }

  #publishEffects(step: number, time: number): void {
    const { session } = this.runner;
    session.publishInternal(this.#unsentEffects.splice(0), { time }, () => this.#to);
    const oldest = step - this.runner.stepsIn(EFFECT_MS);
    while (this.#effects[0] && this.#effects[0].step < oldest)
      session.removeInternal(EFFECT, this.#effects.shift()!.id!);
  }

  #recordFor({ peer, slot, token, received }: Recipient, step: number): StepRecord | undefined {
    const { runner, tickRate } = this;
    const readable = peer.internal.get(keyOf(READABLE.tag, 0))?.object;
    if (!readable) return undefined;
    const { hasher, outline } = this.#coverages.get(readable) ?? this.#cover(readable);
    const predicted: AnyObject[] = [];
    for (const [key, object] of this.#sent)
      if (!runner.session.isHiddenFrom?.(peer.id, key) && runner.isPredicted(object, peer.id))
        predicted.push(object);
    const digest = hasher.digestOf(predicted, this.#players.values());
    const [run, rate] = [this.#run, runner.rate];
    return {
      type: STEP.name,
      id: token,
      run,
      rate,
      tickRate,
      slot,
      step,
      received,
      digest,
      outline,
    };
  }

  #cover(readable: AnyObject): Coverage {
    const theirs = readable.outline as Outline;
    const common = commonOutline(this.#outline, theirs);
    const isAllOf = (outline: Outline): boolean => common.join(';') === outline.join(';');
    const coverage = {
      hasher: isAllOf(this.#outline)
        ? this.#hasher
        : new Hasher(this.runner.session.catalog, common),
      outline: isAllOf(theirs) ? undefined : common,
    };
    this.#coverages.set(readable, coverage);
    return coverage;
  }
}

function areSamePlayer(a: Player, b: Player): boolean {
  return a.playerId === b.playerId && a.idCount === b.idCount && areSame(a.input, b.input);
}
