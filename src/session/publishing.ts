import { FIRST_RESERVED_TAG, type Catalog } from '../codec/catalog.js';
import { checkLiveField } from '../codec/check.js';
import { tagOfUnknown } from '../codec/encode.js';
import { badValue } from '../codec/error.js';
import { copyValue } from '../codec/copy-value.js';
import type { AnyObject, Layout, Shape } from '../codec/layout.js';
import { isPlainObject, type PlainObject } from '../codec/plain-object.js';
import type { ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import type { Dialect, GameObject } from '../codec/types.js';
import {
  DEFAULT_BITRATE,
  MAX_HISTORY,
  MAX_PRIORITY,
  MAX_SIMULATED_DELAY_MS,
  MIN_BITRATE,
} from '../common/limits.js';
import type { PublishSettings } from '../common/publish-settings.js';
import { PeerState, type Peer } from './peer.js';
import type { NetworkConditions } from '../protocol/messages.js';

/** The fields of built-in objects that `publish` can fill in. */
export type OptionalField =
  'time' | 'velocity' | 'rotationIn1s' | 'scaleRate' | 'buttonsTime' | 'normals' | 'uvs';

/** A built-in object as `publish` takes it: time and rates may be left out, and plain arrays do. */
export type Loosened<O> = {
  [K in keyof O as Exclude<K, OptionalField>]: O[K] extends Float32Array | Uint32Array
    ? O[K] | readonly number[]
    : O[K];
} & {
  [K in keyof O as Extract<K, OptionalField>]?: O[K] extends Float32Array
    ? O[K] | readonly number[]
    : O[K];
};

/** What `publish` takes. */
export type Publishable<D extends TypeDefinition = never, O = GameObject> =
  (O extends unknown ? Loosened<O> : never) | ObjectOf<D> | ObjectOf<D, 'given'>;

/** The options of `publish`, which apply to every object in the call. */
export interface PublishOptions {
  /**
   * The only peers who are sent it, or their ids. To any others who had it, it is removed. It holds
   * until the object is next published, and behind an SFU it throws. By default, everyone.
   */
  to?: Pick<Peer, 'id' | 'delayMs'> | string | readonly (Pick<Peer, 'id' | 'delayMs'> | string)[];
  /**
   * A whole number from 1 to 100. On a tight link, twice the priority is sent twice as often.
   * Default 10 if the call has a head, a hand, a controller or a GameControl1, and otherwise 1.
   */
  priority?: number;
  /**
   * The object jumped here, so receivers do not slide it. The flag is repeated for 30 s, so it
   * holds even if this state is lost. A change of `parent` counts as a teleport too. Default
   * `false`.
   */
  teleport?: boolean;
  /**
   * How many earlier states, up to 32, travel with each, so that loss skips none. It makes the
   * object an input, which ticks wait for. As many older changes of an integer, boolean or enum go
   * too, all within 900 bytes and 2 s. Default 8 for GameControl1, and 0 for the rest.
   */
  history?: number;
  /**
   * When the state was true, on the `performance.now()` clock: less than 60 s ago, and less than 1
   * s ahead. By default, now.
   */
  time?: number;
}

/** The options of `send`. By default it never gives up while the recipients are there. */
export interface SendOptions<D extends TypeDefinition = never> {
  /**
   * The peers that it is for, or their ids. By default, everyone present. Behind an SFU this is no
   * secret: every packet reaches the whole room, where a modified client can read it.
   */
  to?: Peer<D> | string | readonly (Peer<D> | string)[];
  /**
   * Gives up after this long, and rejects with `timeout`. No more copies are sent, and later
   * messages do not wait for it. It may have arrived all the same, but never after a later message.
   *
   * A receiver ignores copies that were stuck for 2 s, and drops those that it holds when the
   * sender is silent for 2 s. So it does not arrive at the end of an outage that lasts 2 s past the
   * rejection, unless the receiver runs release 1.1.
   */
  timeoutMs?: number;
  /** Gives up as `timeoutMs` does when it is aborted, and rejects with its reason. */
  signal?: AbortSignal;
}

const BODY_PARTS = new Set(['Head1', 'Hand1', 'Hand2', 'ThreeDOF1', 'SixDOF1', 'GameControl1']);

export function checkRange(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw badValue(name, `a whole number from ${least} to ${most}`, value);
}

export function checkMaxBitrate(maxBitrate = DEFAULT_BITRATE): number {
  return checkRange('maxBitrate', maxBitrate, MIN_BITRATE, 100_000_000);
}

/** Nothing for everyone. */
export function checkRecipients(to: unknown): (PeerState | string)[] | undefined {
  const list = to === undefined ? to : [to].flat();
  for (const each of list ?? [])
    if (typeof each !== 'string' && !(each instanceof PeerState))
      throw badValue('to', 'a peer, its id, or an array of those', each);
  return list as (PeerState | string)[] | undefined;
}

export function settingsOf(
  objects: readonly AnyObject[],
  options: PublishOptions,
  now: number,
): PublishSettings {
  const { teleport = false, history, time = now } = options;
  const priority =
    options.priority ?? (objects.some((object) => BODY_PARTS.has(object?.type)) ? 10 : 1);
  checkRange('priority', priority, 1, MAX_PRIORITY);
  if (history !== undefined) checkRange('history', history, 0, MAX_HISTORY);
  // A time on another scale, such as Date.now(), would freeze the object for its receivers.
  if (typeof time !== 'number' || !(time > now - 60_000 && time < now + 1000)) {
    throw badValue('time', 'recent, on the performance.now() scale', time);
  }
  return { time, priority, teleport: Boolean(teleport), history };
}

/** Replaces each as `TextEncoder` does. Text that was cut to length may end in one. */
export function withoutLoneSurrogates(text: string): string {
  // U+FFFD as a literal would make V8 keep this whole script at two bytes a character.
  return text.replace(/\p{Surrogate}/gu, String.fromCodePoint(0xfffd));
}

function wellFormed(shape: Shape, value: unknown): unknown {
  if (typeof value === 'string') return withoutLoneSurrogates(value);
  if (typeof value !== 'object' || !value || !holdsText(shape)) return value;
  const parts = value as PlainObject;
  if (shape.form === 'texture' && typeof parts.url === 'string')
    return { ...parts, url: wellFormed(shape, parts.url) };
  if (Array.isArray(value))
    return shape.form === 'array' ? value.map((item) => wellFormed(shape.item, item)) : value;
  if (shape.form === 'struct')
    return Object.fromEntries(
      shape.fields.map(({ name, shape }) => [name, wellFormed(shape, parts[name])]),
    );
  if (shape.form !== 'map' || !isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(parts).map(([key, item]) => [
      wellFormed(shape, key),
      wellFormed(shape.item, item),
    ]),
  );
}

function holdsText(shape: Shape): boolean {
  const { form } = shape;
  if (form === 'array') return holdsText(shape.item);
  return form === 'string' || form === 'texture' || form === 'map' || form === 'struct';
}

/** Copies the fields of a layout, fills in what may be left out, and throws for a wrong value. */
export function prepareFields(layout: Layout, input: PlainObject): AnyObject {
  const object: AnyObject = { type: layout.name };
  for (const field of layout.fields) {
    const { name, shape, fallback } = field;
    let value = input[name];
    if (typeof value === 'string' || holdsText(shape)) value = wellFormed(shape, value);
    if (value === undefined) value = fallback ? fallback(object) : field.default;
    checkLiveField(field, value, layout.name);
    if (value === undefined && !fallback) continue;
    // Games reuse one vector for many objects, and interest is asked again later.
    const copy = (object[name] = copyValue(shape, value));
    // Rounding to float32 can take a number past what the wire holds.
    if (shape.form === 'floats' && !(value instanceof Float32Array))
      checkLiveField(field, copy, layout.name);
  }
  layout.checkLive?.(object);
  return object;
}

/** As `prepareFields`, for one of the game's objects or messages. */
export function prepare(
  input: AnyObject,
  catalog: Catalog,
  dialect: Dialect,
  kind: 'object' | 'message' = 'object',
): AnyObject {
  const layout = catalog.layoutOf(input);
  if (layout.tag >= FIRST_RESERVED_TAG)
    throw badValue('type', "not one of the SDK's own", input.type);
  if (layout.isMessage ? kind === 'object' : kind === 'message')
    throw badValue(
      'type',
      layout.isMessage
        ? 'an object type: a message goes to send()'
        : 'made with defineMessage: an object goes to publish()',
      input.type,
    );
  const object = prepareFields(layout, input);
  layout.checkDialect?.(object, dialect);
  if (!layout.tag) {
    const tag = tagOfUnknown(object, catalog);
    if (tag >= FIRST_RESERVED_TAG && tag <= FIRST_RESERVED_TAG + 0xff) {
      throw badValue('Unknown.tag', 'outside the range that the SDK reserves', tag);
    }
  }
  return object;
}

export function checkConditions({ loss, delayMs, jitterMs }: NetworkConditions): NetworkConditions {
  for (const [name, value = 0, most] of [
    ['loss', loss, 1],
    ['delayMs', delayMs, MAX_SIMULATED_DELAY_MS],
    ['jitterMs', jitterMs, MAX_SIMULATED_DELAY_MS],
  ] as const) {
    if (typeof value !== 'number' || !(value >= 0 && value <= most))
      throw badValue(name, `from 0 to ${most}`, value);
  }
  return { loss, delayMs, jitterMs };
}
