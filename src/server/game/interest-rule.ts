// What a game's interest says of one object and one player. None of this throws.

import { badValue } from '../../codec/error.js';
import type { AnyObject } from '../../codec/layout.js';
import type { Visibility } from '../../replication/index.js';
import type { PeerState } from '../../session/peer.js';
import type { Point } from './grid.js';
import { type InterestRule, squaredDistance } from './nearby.js';

export type Place = Required<Point>;

export interface Reporter {
  reportThrown(what: string, cause: unknown): void;
}

/** A copy, since games reuse their vectors. A position that could not be had is NaN, which is near nothing. */
export function placeOf(
  rule: InterestRule | undefined,
  name: 'positionOf' | 'viewpointOf',
  subject: AnyObject | PeerState,
  reporter: Reporter,
  into?: Place,
): Place | undefined {
  try {
    const point = rule?.radius ? rule[name](subject as never) : undefined;
    if (!point) return undefined;
    const { x, y, z = 0 } = point;
    if (Number.isFinite(x) && Number.isFinite(y) && Number.isFinite(z)) return fill(into, x, y, z);
    throw badValue(
      `${name}'s result`,
      'finite numbers in { x, y } or { x, y, z }',
      `${x}, ${y}, ${z}`,
    );
  } catch (cause) {
    reporter.reportThrown(name, cause);
    return fill(into, NaN, NaN, NaN);
  }
}

function fill(place: Place | undefined, x: number, y: number, z: number): Place {
  if (!place) return { x, y, z };
  place.x = x;
  place.y = y;
  place.z = z;
  return place;
}

export function passesFilter(
  rule: InterestRule | undefined,
  object: AnyObject,
  peer: PeerState,
  reporter: Reporter,
): boolean {
  try {
    return !rule?.filter || !!rule.filter(object as never, peer as never);
  } catch (cause) {
    reporter.reportThrown('The interest function', cause);
    return false;
  }
}

/** Both edges have the margin, so that an object on one neither flickers nor keeps changing its rate. */
export function visibilityAt(
  position: Place,
  viewpoint: Place | undefined,
  { radius, nearRadius, margin }: { radius: number; nearRadius: number; margin: number },
  before: Visibility,
): Visibility {
  const square = viewpoint ? squaredDistance(position, viewpoint) : Infinity;
  if (!(square <= (radius + (before ? margin : 0)) ** 2)) return false;
  return square <= (nearRadius + (before === true ? margin : 0)) ** 2 || 'deferred';
}
