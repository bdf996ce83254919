// What a host makes of the requests for one object. It is the only place where an owner changes.

import type { Roster } from './roster.js';
import { nextVersion, THE_HOST, type Title } from './title.js';

export type Request = [from: number, title: Title];

export interface Circumstances {
  /** The title is from before we were the host, and we may have missed that host's last word. */
  isInherited: boolean;
  /** Whether the world has room for another object. */
  hasRoom: boolean;
  /** The token of a server, whose claim no hold can stop. */
  server?: number;
}

/** The title after all the requests. Owners go first, and then claims in the order given. */
export function rule(
  before: Title | undefined,
  requests: Request[],
  roster: Roster,
  circumstances: Circumstances,
): Title | undefined {
  let title = before;
  for (const [from, request] of requests)
    if (!request.isClaim) title = afterOwner(title, from, plain(request), roster, circumstances);
  if (!title || title.isRemoved) return title;

  if (title.owner !== THE_HOST && !roster.has(title.owner)) {
    if (title.leavesWithOwner) return removed(title);
    title = { ...title, owner: THE_HOST, isHeld: false };
  }
  for (const [from, { isClaim, life, version, isHeld }] of requests) {
    const isFree: boolean =
      !title.isHeld || roster.ownerOf(title) === from || from === circumstances.server;
    if (isClaim && isFree && life === title.life && version === title.version)
      title = { ...title, owner: from, isHeld, version: nextVersion(title) };
  }
  return title;
}

/** Notes who had the object last. That is the host's word alone, whatever a request says. */
export function withPrevious(title: Title, before: Title | undefined, host: number): Title {
  if (title.life !== before?.life) return { ...title, previous: 0 };
  const previous = title.owner === before.owner ? before.previous : before.owner || host;
  return previous === title.previous ? title : { ...title, previous };
}

/** A request that was made before the removal cannot bring the id back. */
export function removed(title: Title): Title {
  return { ...title, isRemoved: true, lacksState: false, version: nextVersion(title) };
}

function plain(request: Title): Title {
  return { ...request, isClaim: false, lacksState: false };
}

function afterOwner(
  title: Title | undefined,
  from: number,
  request: Title,
  roster: Roster,
  { isInherited, hasRoom }: Circumstances,
): Title {
  const isAnother = title?.life !== request.life;
  const isVacant =
    !title ||
    (isAnother && (title.isRemoved || title.lacksState) && request.version === title.version);
  if (!title || isVacant) return hasRoom && !request.isRemoved ? request : removed(request);
  if (title.isRemoved) return title;
  if (isInherited && !isAnother && request.version > title.version)
    return request.isRemoved ? removed(request) : request;
  if (roster.ownerOf(title) !== from || request.version !== title.version) return title;

  if (request.isRemoved) return removed(request);

  // A release leaves the version alone, so that a claim that crossed it on the way still counts.
  const isGift = request.owner !== THE_HOST && request.owner !== from;
  const endsClaims = isAnother || isGift || (request.isHeld && !title.isHeld);
  return { ...request, version: endsClaims ? nextVersion(title) : title.version };
}
