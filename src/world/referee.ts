import type { Entry } from './entry.js';
import type { ClaimRequest } from './events.js';
import type { Member } from './member.js';
import type { Ownership } from './ownership.js';

export type ClaimCheck = (claim: ClaimRequest) => boolean;

/** What a server adds to being the host. It is made by the server's game, so that no page bundles it. */
export interface Referee {
  /** Whether a player's request goes on to arbitration at all. */
  admits(member: Member, entry: Entry, request: Ownership): boolean;
  /** Whether the server's own request goes on to arbitration yet. */
  admitsOwn(entry: Entry, request: Ownership): boolean;
  /** The server has applied an `update`. */
  noteEdit(entry: Entry): void;
  /** Whether a player's claim is about to be granted, once it has the newest state. */
  isHandingOver(entry: Entry): boolean;
  /** An entry has been reconciled. */
  review(entry: Entry): void;
  close(): void;
}
