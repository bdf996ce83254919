import { badValue } from '../../codec/error.js';
import type { KnownObject } from '../../codec/options.js';
import type { TypeDefinition } from '../../codec/type-definition.js';
import type { Peer } from '../../session/peer.js';
import type { Point } from './grid.js';

/** Says whether a player is sent an object. */
export type InterestFunction<D extends TypeDefinition = never> = (
  object: KnownObject<D>,
  peer: Peer<D>,
) => boolean;

/**
 * The options of `nearby`. If a function throws, or a coordinate is not finite, the object is
 * hidden and the game emits an `error`.
 */
export interface NearbyOptions<D extends TypeDefinition = never> {
  /** An object comes into view within this distance, in the game's units. */
  radius: number;
  /** Where an object is. It is asked at each `publish`. An object with no position is seen from anywhere. */
  positionOf(object: KnownObject<D>): Point | undefined | null;
  /** Where a player looks from. It is asked in each tick. With none, the player sees no object that has a position. */
  viewpointOf(peer: Peer<D>): Point | undefined | null;
  /**
   * An object stays in view until it is this much beyond `radius`, so that one at the edge does not
   * flicker. Default a tenth of `radius`.
   */
  margin?: number;
  /** Objects beyond this distance are sent at `farRate`. It has the `margin` too. Default half of `radius`. */
  nearRadius?: number;
  /**
   * How many times a second a far object is sent, at most. Default half of the tick rate.
   *
   * A far object does not arrive together with the rest of its array. It is sent at once when it
   * appears, and before any message to that player. Its last state arrives, unless it is removed
   * first. Down to 4 Hz, a page's `sampleAll` and `sampleInto` wait for far objects, and so delay
   * near ones too. `sample` and views do not.
   *
   * An object that turns far stands still for up to one far interval, while its delay grows. Below
   * 5 Hz it does so up to three times, and jumps in between, so use that only for what moves little.
   * In `sampleAll` and `sampleInto`, the first object that turns far stops a few times more.
   */
  farRate?: number;
  /** The game's own test, which an object must pass as well, with or without a position. */
  filter?: InterestFunction<D>;
}

/** An interest, taken apart. A plain function is a `filter` alone. */
export type InterestRule =
  | (NearbyOptions & { margin: number; nearRadius: number })
  | { radius?: undefined; filter: InterestFunction };

const rules = new WeakMap<object, InterestRule>();

export function ruleOf(interest: InterestFunction): InterestRule {
  return rules.get(interest) ?? { filter: interest };
}

export function squaredDistance(a: Point, b: Point): number {
  return (a.x - b.x) ** 2 + (a.y - b.y) ** 2 + ((a.z ?? 0) - (b.z ?? 0)) ** 2;
}

/**
 * An interest by distance, for `game.setInterest`. The server then keeps objects on a grid, so a
 * tick costs what moved and who is near it, and an object that no one sees is not even encoded.
 * Pass the result itself: inside a function of your own it tests only `radius` and `filter`, with
 * no grid and no margin.
 */
export function nearby<D extends TypeDefinition = never>(
  options: NearbyOptions<D>,
): InterestFunction<D> {
  const { radius, positionOf, viewpointOf, filter, farRate } = options ?? {};
  const { margin = radius / 10, nearRadius = radius / 2 } = options ?? {};
  for (const [name, value] of Object.entries({ radius, farRate: farRate ?? 1 }))
    if (!(Number.isFinite(value) && value > 0))
      throw badValue(name, 'a finite number above 0', value);
  for (const [name, value] of Object.entries({ margin, nearRadius }))
    if (!(Number.isFinite(value) && value >= 0))
      throw badValue(name, 'a finite number, 0 or more', value);
  for (const [name, value] of Object.entries({
    positionOf,
    viewpointOf,
    filter: filter ?? positionOf,
  }))
    if (typeof value !== 'function') throw badValue(name, 'a function', value);

  const interest: InterestFunction<D> = (object, peer) => {
    const position = positionOf(object);
    const viewpoint = position && viewpointOf(peer);
    const isNear =
      !position || (!!viewpoint && squaredDistance(position, viewpoint) <= radius ** 2);
    return isNear && (!filter || filter(object, peer));
  };
  const rule = { radius, positionOf, viewpointOf, filter, farRate, margin, nearRadius };
  rules.set(interest, rule as unknown as InterestRule);
  return interest;
}
