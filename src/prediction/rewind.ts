import { checkBytes } from '../codec/bytes.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { Gap } from '../motion/gap.js';
import { idOf, keyOf } from '../common/identity.js';
import { isInternal, SHARED_TAG_OFFSET } from '../common/internal-types.js';
import { publishedBy } from '../session/outgoing-state.js';
import { closedError } from '../session/event-hub.js';
import type { Change, Observer } from '../session/observer.js';
import type { ObjectNamed, Peer, TypeName } from '../session/peer.js';
import { checkRange, prepare } from '../session/publishing.js';
import type { Session, Unwrapped } from '../session/session.js';
import { loopbackOf } from './exchange.js';
import { nameOf } from './host.js';
import { readSight, type Glimpse, type Sight } from './sight.js';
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
/** A shot that took longer to come is no longer what its player wants. */
const LATE_MS = 1000;

type Past = Pick<Change, 'object' | 'time' | 'isTeleport'>;

interface History {
  readonly layout: Layout;
  /** Oldest first. The first is the one that was current `historyMs` ago. */
  readonly states: Past[];
  /** When it last appeared or was teleported, however long ago. */
  placedAt: number;
}

/** Lag compensation, on a server or a host's page: our objects as a player saw them when it fired. */
export class Rewind<D extends TypeDefinition = never> {
  readonly #session: SessionCore;
  readonly #historyMs: number;
  /** By key. */
  readonly #histories = new Map<string, History>();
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
    for (const [key, object] of publishedBy(session, isDrawn))
      this.#record({ key, object, time: -Infinity });
    session.observers.add(this.#observer);
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Rewind';
  }

  /**
   * What a shot can hit, placed where the player drew it. It leaves out the `shooter` itself, and whatever
   * has been removed or teleported since the player saw it, so a target that respawns dies only once.
   *
   * Returns `undefined` if the shot should not be fired at all: the shooter too has been removed or
   * teleported since, or the player saw nothing of ours, or the sight was held up for over a second (and over
   * `historyMs`), as by an outage. A jump that a player's own `step` makes does not count as a teleport.
   *
   * @param sight - From `captureSight`. Throws `truncated` or `malformed` if those bytes are no sight.
   * @param shooter - The object that fires, such as an `input` event's `state`, or `undefined` if none does.
   * @param type - Gives only the targets of this type.
   */
  targetsOf<N extends TypeName<D> = TypeName<D>>(
    player: Peer<D> | string,
    sight: Uint8Array,
    shooter:
      | {
          /** The name of its type. */
          type: TypeName<D>;
          /** Its id. */
          id: Integer;
        }
      | undefined,
    type?: N,
  ): ObjectNamed<N, D>[] | undefined {
    const session = this.#session;
    const now = session.now();
    const read = readSight(checkBytes(sight, 'sight'), now);
    const { usual, named, times: { heardAt = Infinity, capturedAt = now } = {} } = read;
    const tag = shooter && session.catalog.layoutOf(shooter).tag;
    const own = shooter ? [0, SHARED_TAG_OFFSET].map((by) => keyOf(tag! + by, idOf(shooter))) : [];
    // A sight from the future was made for another host, as before a restart.
    if (!usual || Math.abs(now - capturedAt) > Math.max(LATE_MS, this.#historyMs)) return undefined;

    const isOutdated = (key: string): boolean => {
      const { layout, states, placedAt } = this.#histories.get(key)!;
      const { object } = states.at(-1)!;
      // What was drawn beyond the newest news is a guess, which knows of no teleport.
      const seenAt = Math.min(heardAt, (named.get(key) ?? usual).from);
      return (
        !object || placedAt > seenAt + STAMP_SLACK_MS || this.#jumpOf(layout, object) === 'set'
      );
    };
    if (own.some((key) => this.#histories.has(key) && isOutdated(key))) return undefined;
    return this.#objectsIn(player, read, type, (key) => !own.includes(key) && !isOutdated(key));
  }

  /**
   * Our objects, shared ones too, as a player drew them when `captureSight` made `sight`: all of them,
   * or those of one type. Some may have died since, so judge a shot with {@link Rewind.targetsOf}.
   * Throws `truncated` or `malformed` if those bytes are no sight.
   */
  seenBy<N extends TypeName<D> = TypeName<D>>(
    player: Peer<D> | string,
    sight: Uint8Array,
    type?: N,
  ): ObjectNamed<N, D>[] {
    const read = readSight(checkBytes(sight, 'sight'), this.#session.now());
    return this.#objectsIn(player, read, type, () => true);
  }

  /** Stops recording. Closing the game does it too. */
  close(): void {
    this.#session.observers.delete(this.#observer);
    this.#histories.clear();
  }

  #objectsIn<N extends TypeName<D>>(
    player: Peer<D> | string,
    sight: Sight,
    type: N | undefined,
    isWanted: (key: string) => boolean,
  ): ObjectNamed<N, D>[] {
    const session = this.#session;
    const name = nameOf(player);
    const wanted = type === undefined ? undefined : session.catalog.layoutOf({ type });
    const now = session.now();
    const { usual = presentAt(now), named } = sight;
    const oldest = now - this.#historyMs;
    const objects: AnyObject[] = [];
    for (const [key, { layout, states }] of this.#histories) {
      if (layout !== (wanted ?? layout) || !isWanted(key)) continue;
      const glimpse = named.get(key) ?? usual;
      const isHidden =
        (session.hiddenSince?.(name, key) ?? Infinity) < Math.max(oldest, glimpse.from);
      const object = !isHidden && this.#rewind(states, glimpse, oldest);
      if (object) objects.push(object);
    }
    return objects as ObjectNamed<N, D>[];
  }

  /** The jump that an `Authority` is about to publish for this object. */
  #jumpOf({ tag }: Layout, object: AnyObject): 'set' | 'step' | undefined {
    return loopbackOf(this.#session, tag).jumps.get(idOf(object));
  }

  #record({ key, object, time, isTeleport }: Change): void {
    if (object && object.type !== 'Unknown' && !this.#histories.has(key)) {
      const layout = this.#session.catalog.layoutOf(object);
      this.#histories.set(key, { layout: layout.base ?? layout, states: [], placedAt: time });
    }
    const known = this.#histories.get(key);
    if (!known) return;
    const { layout, states: history } = known;
    const isPlaced = object && isTeleport && this.#jumpOf(layout, object) !== 'step';
    if (isPlaced || !history.at(-1)?.object) known.placedAt = time;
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
