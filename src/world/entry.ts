import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { keyOf } from '../common/identity.js';
import { HandOver } from './hand-over.js';
import type { Ownership } from './ownership.js';

/** A claim of ours that the host has not answered. */
export interface Claim {
  request: Ownership;
  /** When it counts as lost. */
  deadline: number;
  /** What the game has asked for since, which is done if the claim is won. */
  afterwards?: Partial<Ownership>;
  /** The game may move the object meanwhile. */
  givesControl: boolean;
  outcome: Promise<boolean>;
  resolve(isWon: boolean): void;
}

/** All that we know of one id in the world. */
export class Entry {
  readonly key: string;
  /** Each generation of the object has its own. */
  drawing: HandOver;
  /** The host's latest decision, or until there is one, what the object's creator has requested. */
  ownership?: Ownership;
  /** The term in which a host last confirmed `ownership`. Absent if none has. */
  confirmedIn?: number;
  /** The ownership that we, as its owner or creator, have requested and the host has yet to grant. */
  desired?: Ownership;
  /** The generation of an object that we have created, until a host has confirmed it. */
  newGeneration?: number;
  claim?: Claim;
  /** The token of the member who created it, whose state is drawn until the owner publishes one. */
  creator?: number;
  /** It is ours, and the game has not moved it yet. This is when we publish its last state ourselves. */
  takeOverAt?: number;
  /** Since when our host has not confirmed it, or we have owned it with no state. */
  doubtedSince?: number;
  /** Until when we ask a host that still has the object for a removal that was decided before. */
  insistsUntil?: number;
  /** For a type that we lack: its last state as an `Unknown` object, and that which we have published. */
  unknown?: { state: AnyObject; published?: AnyObject };
  /** What the game was last told. Absent while the object is not there. */
  shown?: { generation: number; owner: number };

  /** `layout` is absent for a type that we lack. As a host we still keep its ownership. */
  constructor(
    readonly tag: Integer,
    readonly id: Integer,
    readonly layout: Layout | undefined,
  ) {
    this.key = keyOf(tag, id);
    this.drawing = new HandOver(layout!);
  }

  /**
   * The ownership as the game sees it. Our own creations and removals show at once; the rest waits for
   * the host.
   */
  get view(): Ownership | undefined {
    const { ownership, desired } = this;
    return desired && (desired.isRemoved || desired.generation !== ownership?.generation)
      ? desired
      : ownership;
  }
}
