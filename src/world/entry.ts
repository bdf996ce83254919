import type { Integer } from '../codec/integer.js';
import type { Layout } from '../codec/layout.js';
import { keyOf } from '../replication/identity.js';
import { HandOver } from './hand-over.js';
import type { Title } from './title.js';

/** A claim of ours that the host has not answered. */
export interface Claim {
  request: Title;
  /** When it counts as lost. */
  deadline: number;
  /** What the game has asked for since, which is done if the claim is won. */
  afterwards?: Partial<Title>;
  outcome: Promise<boolean>;
  resolve(isWon: boolean): void;
}

/** All that we know of one id in the world. */
export class Entry {
  readonly key: string;
  /** Each life of the object has its own. */
  drawing: HandOver;
  /** The last that a host said of it, or else what its maker says. */
  title?: Title;
  /** The reign in which a host last said so. Absent if none has. */
  ruledIn?: number;
  /** The title that we, as its owner or maker, have asked for. */
  wish?: Title;
  /** The life of an object that we have made, until a host has titled it. */
  newLife?: number;
  claim?: Claim;
  /** The token of the member whose state stands until its owner publishes one. */
  giver?: number;
  /** It is ours, and the game has not moved it yet. This is when we publish its last state ourselves. */
  takeOverAt?: number;
  /** Since when it has had no title from our host, or the host no state of it. */
  doubtedSince?: number;
  /** What the game was last told. Absent while the object is not there. */
  shown?: { life: number; owner: number };

  /** `layout` is absent for a type that we lack. As a host we still keep its title. */
  constructor(
    readonly tag: Integer,
    readonly id: Integer,
    readonly layout: Layout | undefined,
  ) {
    this.key = keyOf(tag, id);
    this.drawing = new HandOver(layout!);
  }

  /** The title as the game sees it. What we have made or removed is so at once; the rest waits for the host. */
  get view(): Title | undefined {
    const { title, wish } = this;
    return wish && (wish.isRemoved || wish.life !== title?.life) ? wish : title;
  }
}
