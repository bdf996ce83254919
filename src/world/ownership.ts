import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';

/** As an owner: whoever is the host. No player has it as a token. */
export const THE_HOST = 0;

/**
 * Who owns a shared object. The host publishes one for each object, as an `$ownership`. A player publishes
 * the ownership that it wants as a `$request`, for as long as the host's differs, so no request is lost
 * with a host or a link.
 */
export interface Ownership {
  /**
   * A random id for this incarnation of the object, which tells it from an earlier or a rival one with
   * its id.
   */
  generation: number;
  /** Changes with each claim, gift and hold. A request names the one that it saw, so of two at once only one succeeds. */
  version: number;
  /** A member's token, or `THE_HOST`. */
  owner: number;
  /** From the host: the token of the owner before, whose last state the new owner carries on from. */
  previous?: number;
  isHeld: boolean;
  leavesWithOwner: boolean;
  isRemoved: boolean;
  /** In a request: it is a claim. Any other request comes from the owner or the creator. */
  isClaim?: boolean;
  /** From the host: the object has fallen to it, and it has no state of it. */
  lacksState?: boolean;
  /**
   * From the host: its owner removed it on purpose. In a request: the same was decided under another
   * host, such as one on the other side of a partition.
   */
  isFinal?: boolean;
  /** In a claim: it is for an `update`, which must start from the newest state. */
  isEdit?: boolean;
  /** In a claim in a server's room: the game has not moved the object since, so any state from it is an old one. */
  isUnmoved?: boolean;
}

/** An ownership as a peer published it, with the object that it is for. */
export interface ObjectOwnership {
  tag: Integer;
  id: Integer;
  ownership: Ownership;
}

/** From the lowest bit up. */
const FLAGS = [
  'isHeld',
  'leavesWithOwner',
  'isRemoved',
  'isClaim',
  'lacksState',
  'isFinal',
  'isEdit',
  'isUnmoved',
] as const;

function flagsOf(ownership: Ownership): number {
  return FLAGS.reduce((flags, name, bit) => (ownership[name] ? flags | (1 << bit) : flags), 0);
}

export function isSameOwnership(a: Ownership | undefined, b: Ownership | undefined): boolean {
  if (!a || !b) return a === b;
  return (
    a.generation === b.generation &&
    a.version === b.version &&
    a.owner === b.owner &&
    a.previous === b.previous &&
    flagsOf(a) === flagsOf(b)
  );
}

export function nextVersion({ version }: Ownership): number {
  return (version + 1) >>> 0;
}

/** The fields of an `$ownership` or a `$request`. */
export function fieldsOf({ tag, id, ownership }: ObjectOwnership): Record<string, Integer> {
  const { generation, version, owner, previous = 0 } = ownership;
  return {
    objectTag: tag,
    objectId: id,
    generation,
    version,
    owner,
    previous,
    flags: flagsOf(ownership),
  };
}

export function ownershipIn(object: AnyObject): ObjectOwnership {
  const { objectTag, objectId, generation, version, owner, previous, flags } =
    object as unknown as Record<string, number>;
  const named = FLAGS.map((name, bit) => [name, (flags! & (1 << bit)) !== 0]);
  return {
    tag: objectTag!,
    id: objectId!,
    ownership: { generation, version, owner, previous, ...Object.fromEntries(named) } as Ownership,
  };
}
