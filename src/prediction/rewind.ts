import { checkBytes } from '../codec/bytes.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { Gap } from '../motion/gap.js';
import { isInternal } from '../common/internal-types.js';
import { closedError } from '../session/event-hub.js';
import type { Change, Observer } from '../session/observer.js';
import type { ObjectNamed, Peer, TypeName } from '../session/peer.js';
import { checkRange, prepare } from '../session/publishing.js';
import type { Session, Unwrapped } from '../session/session.js';
import { nameOf } from './host.js';
import { readSight, type Glimpse } from './sight.js';
import type { SessionCore } from '../session/core.js';

/** For `new Rewind`. */
export interface RewindOptions {
  /** The furthest back that it goes, whatever a player says. Up to 5,000; default 800. */
  historyMs?: number;
}

/** A stamp is rounded on the wire, and must still find its own state. */
const STAMP_SLACK_MS = 0.15;
/** An object whose states are further apart than this stood still in between. */
const RESTING_MS = 250;

type Past = Pick<Change, 'object' | 'time' | 'isTeleport'>;

/** Lag compensation, on a server or a host's page: our objects as a player saw them when it fired. */
export class Rewind<D extends TypeDefinition = never> {
  readonly #session: SessionCore;
  readonly #historyMs: number;
  /** By key, oldest first. The first is the one that was current `historyMs` ago. */
  readonly #histories = new Map<string, { layout: Layout; states: Past[] }>();
  #prunedAt = -Infinity;
  readonly #observer: Observer = {
    change: (change) => change.peer || this.#record(change),
    sharedChange: (change) => this.#record(change),
    leave: () => undefined,
    close: () => this.close(),
  };

  /** It records from now on. What is there already is taken to have stood still until now. */
  constructor(game: Session<D> | Unwrapped<D>, { historyMs = 800 }: RewindOptions = {}) {
    const session = (this.#session = game as unknown as SessionCore);
    if (session.closed) throw closedError();
    this.#historyMs = checkRange('historyMs', historyMs, 0, 5000);
    const isDrawn = (type: string): boolean =>
      !isInternal(type) || !!session.catalog.layoutOf({ type }).base;
    for (const [key, object] of session.outgoing.objects(isDrawn))
      this.#record({ key, object, time: -Infinity });
    session.observers.add(this.#observer);
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Rewind';
  }

  /**
   * Our objects, shared ones too, as a player drew them when `captureSight` made `sight`: all of them,
   * or those of one type. Throws `truncated` or `malformed` if those bytes are no sight.
   */
  seenBy<N extends TypeName<D> = TypeName<D>>(
    player: Peer<D> | string,
    sight: Uint8Array,
    type?: N,
  ): ObjectNamed<N, D>[] {
    const session = this.#session;
    const name = nameOf(player);
    const wanted = type === undefined ? undefined : session.catalog.layoutOf({ type });
    const now = session.now();
    const { usual = presentAt(now), named } = readSight(checkBytes(sight, 'sight'), now);
    const oldest = now - this.#historyMs;
    const objects: AnyObject[] = [];
    for (const [key, { layout, states }] of this.#histories) {
      const glimpse = named.get(key) ?? usual;
      const isHidden =
        (session.hiddenSince?.(name, key) ?? Infinity) < Math.max(oldest, glimpse.from);
      const object =
        !isHidden && layout === (wanted ?? layout) && this.#rewind(states, glimpse, oldest);
      if (object) objects.push(object);
    }
    return objects as ObjectNamed<N, D>[];
  }

  /** Stops recording. Closing the game does it too. */
  close(): void {
    this.#session.observers.delete(this.#observer);
    this.#histories.clear();
  }

  #record({ key, object, time, isTeleport }: Change): void {
    if (object && object.type !== 'Unknown' && !this.#histories.has(key)) {
      const layout = this.#session.catalog.layoutOf(object);
      this.#histories.set(key, { layout: layout.base ?? layout, states: [] });
    }
    const history = this.#histories.get(key)?.states;
    if (!history) return;
    const oldest = this.#session.now() - this.#historyMs;
    history.push({ object, isTeleport, time: Math.max(time, history.at(-1)?.time ?? time) });
    while (history.length > 1 && history[1]!.time <= oldest) history.shift();
    if (object || oldest < this.#prunedAt) return;
    this.#prunedAt = oldest + RESTING_MS;
    for (const [each, { states }] of this.#histories)
      if (!states.at(-1)!.object && states.at(-1)!.time < oldest) this.#histories.delete(each);
  }

  #rewind(
    history: Past[],
    { from, to, part, bend }: Glimpse,
    oldest: number,
  ): AnyObject | undefined {
    const time = Math.max(oldest, from + (to - from) * part);
    const [first, last] = [from, to].map((each) => indexAt(history, Math.max(oldest, each)));
    const isGuess = from === to && bend > 0;
    if (isGuess || to < oldest || !history[first!]?.object) return this.#onTrueWay(history, time);

    // The player drew the straight line across any states that it had lost, bent towards the true way.
    const state = this.#between(history, first!, last!, part)!;
    const [after, actual] = [history[last!]!.object, bend && this.#onTrueWay(history, time)];
    if (!after || !actual) return state;
    const layout = this.#session.catalog.layoutOf(state);
    const offset =
      bend * part * (1 - part) * new Gap(layout, after, history[first!]!.object!).length;
    const gap = new Gap(layout, actual, state);
    if (offset && gap.length) gap.addTo(state, Math.min(1, offset / gap.length));
    return state;
  }

  #onTrueWay(history: Past[], time: number): AnyObject | undefined {
    const index = indexAt(history, time);
    const [before, after] = [history[index], history[index + 1]];
    const spanMs = before && after ? after.time - before.time : Infinity;
    const part = spanMs > RESTING_MS ? 0 : Math.max(0, (time - before!.time) / spanMs);
    return this.#between(history, index, index + 1, part);
  }

  /** A copy of one state, moved a part of the way to another. */
  #between(history: Past[], from: number, to: number, part: number): AnyObject | undefined {
    const [before, after] = [history[from]?.object, history[to]?.object];
    if (!before) return undefined;
    const { catalog, dialect } = this.#session;
    const { base, name } = catalog.layoutOf(before);
    const state = prepare({ ...before, type: base?.name ?? name }, catalog, dialect);
    // It was never anywhere on the way that it jumped.
    const hasJumped = history
      .slice(from + 1, to + 1)
      .some((each) => each.isTeleport || !each.object);
    if (after && part && !hasJumped)
      new Gap(catalog.layoutOf(state), after, state).addTo(state, part);
    return state;
  }
}

function presentAt(now: number): Glimpse {
  return { from: now, to: now, part: 0, bend: 0 };
}

/** Of the state that was current at a time. */
function indexAt(history: Past[], time: number): number {
  return history.findLastIndex((each) => each.time <= time + STAMP_SLACK_MS);
}
