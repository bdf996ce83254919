import {
  Catalog,
  catalogOf,
  FIRST_INTERNAL_TYPE_TAG,
  FIRST_RESERVED_TAG,
} from '../codec/catalog.js';
import { compileLayout } from '../codec/custom-layout.js';
import type { Integer } from '../codec/integer.js';
import { UINT64, type AnyObject, type Field, type Layout } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { keyOf } from './identity.js';
import type { LiveCatalog, Precision } from './precision.js';

/** What a tick collector publishes after every tick. Times are in tenths of a millisecond. */
export const TICK_MARK = {
  name: '$tick',
  tag: FIRST_INTERNAL_TYPE_TAG,
  fields: {
    /** From the sender's tick 0 to this state's stamp. */
    elapsed: 'varint',
    /** For release 1.0, which reads no checkpoint: the tag, id and age of each recent input. */
    inputs: { type: 'array', of: 'varuint', optional: true },
    /** How long ago tick 0 was last corrected, and by how much. */
    correction: { type: 'array', of: 'varuint', optional: true },
  },
} as const satisfies TypeDefinition;

export const TICK_MARK_KEY = /* @__PURE__ */ keyOf(TICK_MARK.tag, 0);

/** A player of a shared world, and its word on who the host is. `src/world/election.ts` has the meaning. */
export const MEMBER = {
  name: '$member',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x10,
  fields: {
    token: 'u32',
    host: 'u32',
    heir: 'u32',
    standing: 'u8',
    ageMs: 'f64',
    ownershipCount: 'u32',
    isReady: { type: 'boolean', optional: true },
  },
} as const satisfies TypeDefinition;

export const MEMBER_KEY = /* @__PURE__ */ keyOf(MEMBER.tag, 0);

/** The host's decision on who owns one shared object: an `Ownership` of `src/world/ownership.ts`. */
export const OWNERSHIP = {
  name: '$ownership',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x11,
  fields: {
    objectTag: 'varuint',
    objectId: 'varuint',
    generation: 'u32',
    version: 'u32',
    owner: 'u32',
    previous: 'u32',
    flags: 'u8',
  },
} as const satisfies TypeDefinition;

/** The ownership that a player asks the host for. */
export const REQUEST = {
  ...OWNERSHIP,
  name: '$request',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x12,
} as const;

/** From a server to one player: the `$request` with this id is turned down. */
export const REFUSAL = {
  name: '$refusal',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x13,
  fields: { request: 'varuint' },
} as const satisfies TypeDefinition;

/** A player's inputs that its host has not confirmed. `src/prediction/exchange.ts` has the ids. */
export const INPUTS = {
  name: '$inputs',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x20,
  fields: {
    /** Random for each `Prediction` and `Simulation`. */
    token: 'u32',
    /** The number of the first input in `runs`, counted from 0. */
    first: 'varuint',
    runs: 'blob',
  },
} as const satisfies TypeDefinition;

/** A host's word on where a player's inputs have led. The id is that player's token. */
export const CONFIRMATION = {
  name: '$confirmation',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x21,
  fields: {
    /** How many inputs have been applied. */
    applied: 'varuint',
    /** How many more have lately been waiting than were needed. */
    backlog: 'u8',
    /** Counts the teleports, and wraps. */
    teleports: 'u8',
    /** The object's body, not rounded to any precision. */
    state: 'blob',
  },
} as const satisfies TypeDefinition;

/** From a page: what it can read of a simulation's types. `src/simulation/digest.ts` has the meaning. */
export const READABLE = {
  name: '$readable',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x22,
  fields: { outline: { type: 'array', of: { type: 'array', of: 'u32' } } },
} as const satisfies TypeDefinition;

/** To one page, under its token: which step of a simulation the host's objects are now of. */
export const STEP = {
  name: '$step',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x23,
  fields: {
    /** Random for each `Simulation` on the host. */
    run: 'u32',
    rate: 'u8',
    tickRate: 'u8',
    /** The id of this page's `$player`. */
    slot: 'u16',
    /** How many steps have been run. */
    step: 'varuint',
    /** `step`, plus the fewest of this page's inputs that were lately to spare. It is 0 if none has come lately. */
    received: 'varuint',
    /** Of the `$player`s, and the objects that this page predicts. */
    digest: 'u32',
    /** What the digest covers, where that is less than the page can read. */
    outline: { ...READABLE.fields.outline, optional: true },
  },
} as const satisfies TypeDefinition;

/** One player of a simulation, after the newest step. Id 0 is no player, and only counts ids. */
export const PLAYER = {
  name: '$player',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x24,
  fields: {
    playerId: 'string',
    /** The one that the step was run with. */
    input: 'blob',
    /** How often `newId` has been called for it. */
    idCount: 'u32',
  },
} as const satisfies TypeDefinition;

/** An effect that one of the host's recent steps has emitted. */
export const EFFECT = {
  name: '$effect',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x25,
  fields: { step: 'varuint', messageTag: 'u32', body: 'blob' },
} as const satisfies TypeDefinition;

/** A peer's own types, for those whose types differ. `src/replication/wire/type-list.ts` has the meaning. */
export const TYPES = {
  name: '$types',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x30,
  fields: {
    list: {
      type: 'array',
      of: {
        type: 'struct',
        fields: {
          tag: 'varuint',
          name: 'u32',
          parts: { type: 'array', of: { type: 'array', of: 'u32' } },
        },
      },
    },
  },
} as const satisfies TypeDefinition;

export const TYPES_KEY = /* @__PURE__ */ keyOf(TYPES.tag, 0);

/** Like any message it follows the state before it, which is all that it is for. Release 1.1 confirms it unread. */
export const BARRIER = {
  name: '$barrier',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x31,
  isMessage: true,
  fields: {
    /** From a server: that state was the whole shared world, for the member with this token. */
    member: { type: 'u32', optional: true },
  },
} as const satisfies TypeDefinition;

/** A request and its reply both start with the caller's number for it. No field of a game can have this name. */
export const CALL = '0';

/** In place of a reply. */
export const FAILURE = {
  name: '$failure',
  tag: FIRST_INTERNAL_TYPE_TAG + 0x32,
  isMessage: true,
  fields: {
    call: 'varuint',
    code: {
      type: 'enum',
      values: [
        'no-handler',
        'handler-failed',
        'request-refused',
        'limit-exceeded',
        'type-mismatch',
      ],
    },
    reason: 'string',
  },
} as const satisfies TypeDefinition;

/** A request and its reply go under their type's tag plus these. */
export const REQUEST_TAG_OFFSET = 0x7f000000;
export const REPLY_TAG_OFFSET = 0x7f200000;

/** The state of a shared object goes under its type's tag plus this, apart from its owner's own objects. */
export const SHARED_TAG_OFFSET = 0x7ee00000;

/** Whether a type is one of the SDK's own, which the game does not see among a peer's objects. */
export function isInternal(type: string): boolean {
  return type[0] === '$';
}

export function sharedNameOf(type: string): string {
  return `$${type}`;
}

/** Every type of object that has an id. That leaves out messages, `Unknown` and HeadIPD1. */
export function isShareable({ isMessage, fields }: Layout): boolean {
  return !isMessage && fields.some(({ name }) => name === 'id');
}

function sharedLayoutOf(base: Layout): Layout {
  const [name, tag] = [sharedNameOf(base.name), SHARED_TAG_OFFSET + base.tag];
  return { ...base, base, name, tag, typeTag: base.tag, gseTag: undefined, wire: undefined };
}

function callLayoutsOf({ name, tag, fields, reply }: Layout): Layout[] {
  const layoutOf = (part: string, offset: number, own: readonly Field[]): Layout => ({
    name: `$${name}.${part}`,
    tag: offset + tag,
    typeTag: tag,
    fields: [{ name: CALL, shape: UINT64 }, ...own],
    isMessage: true,
  });
  return reply
    ? [layoutOf('request', REQUEST_TAG_OFFSET, fields), layoutOf('reply', REPLY_TAG_OFFSET, reply)]
    : [];
}

/** Whether a tag is that of the shared objects of some type that a game can define. */
export function isSharedTag(tag: Integer): tag is number {
  return tag > SHARED_TAG_OFFSET && tag < SHARED_TAG_OFFSET + FIRST_RESERVED_TAG;
}

/** Whether an object is the state of a shared one whose type we lack. */
export function isUnknownShared({ type, tag }: AnyObject): boolean {
  return type === 'Unknown' && isSharedTag(tag as Integer);
}

/** The types of a live session: the codec's, the game's and the SDK's own. */
export function liveCatalogOf(
  types: readonly TypeDefinition[] | undefined,
  precision?: Precision,
): LiveCatalog {
  const { layouts } = catalogOf(types);
  const catalog = new Catalog([
    ...layouts,
    ...[TICK_MARK, MEMBER, OWNERSHIP, REQUEST, REFUSAL, INPUTS, CONFIRMATION].map(compileLayout),
    ...[TYPES, BARRIER, FAILURE, READABLE, STEP, PLAYER, EFFECT].map(compileLayout),
    ...layouts.filter(isShareable).map(sharedLayoutOf),
    ...layouts.flatMap(callLayoutsOf),
  ]);
  return Object.assign(catalog, { precision });
}
