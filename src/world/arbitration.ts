// How the host decides the requests for one object. It is the only place where an owner changes.

import type { Membership } from './membership.js';
import { nextVersion, THE_HOST, type Ownership } from './ownership.js';

export type Request = [from: number, ownership: Ownership];

export interface ArbitrationContext {
  /** The ownership is from an earlier host, whose last decision we may have missed. */
  isInherited: boolean;
  /** Whether the world has room for another object. */
  hasCapacity: boolean;
  /** The token of a server, whose claim no hold can stop. */
  server?: number;
}

/** The ownership after all the requests. The owner's go first, and then claims in the order given. */
export function arbitrate(
  before: Ownership | undefined,
  requests: Request[],
  membership: Membership,
  context: ArbitrationContext,
): Ownership | undefined {
  let ownership = before;
  for (const [from, request] of requests) {
    if (request.isClaim) continue;
    const isOverruling = request.isFinal && request.isRemoved && context.server === undefined;
    if (!isOverruling || !ownership)
      ownership = applyOwnerRequest(ownership, from, plain(request), membership, context);
    else if (ownership.generation === request.generation && !ownership.isRemoved)
      ownership = { ...removed(ownership), isFinal: true };
  }
  if (!ownership || ownership.isRemoved) return ownership;

  if (ownership.owner !== THE_HOST && !membership.has(ownership.owner)) {
    if (ownership.leavesWithOwner) return removed(ownership);
    ownership = { ...ownership, owner: THE_HOST, isHeld: false };
  }
  for (const [from, { isClaim, generation, version, isHeld }] of requests) {
    const isFree: boolean =
      !ownership.isHeld || membership.ownerOf(ownership) === from || from === context.server;
    if (isClaim && isFree && generation === ownership.generation && version === ownership.version)
      ownership = { ...ownership, owner: from, isHeld, version: nextVersion(ownership) };
  }
  return ownership;
}

/** Sets `previous` to the last owner. The host works that out itself, and ignores what a request says. */
export function withPrevious(
  ownership: Ownership,
  before: Ownership | undefined,
  host: number,
): Ownership {
  if (ownership.generation !== before?.generation) return { ...ownership, previous: 0 };
  const previous = ownership.owner === before.owner ? before.previous : before.owner || host;
  return previous === ownership.previous ? ownership : { ...ownership, previous };
}

/** Marks it removed under a new version, so that a request made before cannot bring the id back. */
export function removed(ownership: Ownership): Ownership {
  return { ...ownership, isRemoved: true, lacksState: false, version: nextVersion(ownership) };
}

/** Clears the flags that a request must not carry into a decision. */
function plain(request: Ownership): Ownership {
  return {
    ...request,
    isClaim: false,
    isEdit: false,
    isUnmoved: false,
    lacksState: false,
    isFinal: request.isRemoved,
  };
}

/** Applies a request that is no claim: to create, hold, release, give or remove the object. */
function applyOwnerRequest(
  ownership: Ownership | undefined,
  from: number,
  request: Ownership,
  membership: Membership,
  { isInherited, hasCapacity }: ArbitrationContext,
): Ownership {
  const isAnother = ownership?.generation !== request.generation;
  const isVacant =
    !ownership ||
    (isAnother &&
      (ownership.isRemoved || ownership.lacksState) &&
      request.version === ownership.version);
  if (!ownership || isVacant) return hasCapacity && !request.isRemoved ? request : removed(request);
  if (ownership.isRemoved) return ownership;
  if (isInherited && !isAnother && request.version > ownership.version)
    return request.isRemoved ? removed(request) : request;
  if (membership.ownerOf(ownership) !== from || request.version !== ownership.version)
    return ownership;

  if (request.isRemoved) return removed(request);

  // A release leaves the version alone, so that a claim that crossed it on the way still counts.
  const isGift = request.owner !== THE_HOST && request.owner !== from;
  const endsClaims = isAnother || isGift || (request.isHeld && !ownership.isHeld);
  return { ...request, version: endsClaims ? nextVersion(ownership) : ownership.version };
}
