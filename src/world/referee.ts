import type { Entry } from './entry.js';
import type { ClaimRequest } from './events.js';
import type { Member } from './member.js';
import type { Ownership } from './ownership.js';

export type ClaimCheck = (claim: ClaimRequest) => boolean;

/** What a server adds to being the host. It is made by the server's game, so that no page bundles it. */
export interface Referee {
  /** Whether a player's request goes on to arbitration at all. */
  admits(member: Member, entry: Entry, request: Ownership): boolean;
  /** Whether a player's claim for an edit is about to be granted. */
  isHandingOver(entry: Entry): boolean;
  /** An entry has been reconciled. */
  review(entry: Entry): void;
  close(): void;
}
