import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { LeaveReason } from '../replication/index.js';
import { MEMBER_KEY } from '../common/internal-types.js';
import type { PeerState } from '../session/peer.js';
import { Election, type Company, type FixedHost } from './election.js';
import { Member, type Presence } from './member.js';
import { THE_HOST, type Ownership } from './ownership.js';

/** Who is in the world, and which of them is the host. */
export class Membership {
  /** By token, in the order in which they came. We are not among them. */
  readonly members = new Map<number, Member>();
  readonly election: Election;
  /** Goes up when the members or the host change, either of which can change who owns an object. */
  version = 0;
  /** A member has come, gone or changed its presence since the last election. */
  hasNews = false;
  /** As in Raft, the number goes up with each change of active host. `since` is when the last was. */
  term = { number: 0, since: -Infinity };
  readonly #peers = new Map<PeerState, Member>();
  /** The tokens of those who have gone since the last election. */
  readonly #justGone = new Set<number | undefined>();
  #activeHost?: Member | 'self' = 'self';

  constructor(
    readonly token: number,
    timeoutMs: number,
    now: number,
    company: Company,
    fixedHost?: FixedHost,
  ) {
    this.election = new Election(token, this.members, timeoutMs, now, company, fixedHost);
  }

  /** We play on a server. It is the only member that we hear, and it passes on the others' states. */
  get followsServer(): boolean {
    return typeof this.election.fixedHost === 'function';
  }

  memberOf(peer: PeerState): Member {
    let member = this.#peers.get(peer);
    if (!member) this.#peers.set(peer, (member = new Member(peer)));
    return member;
  }

  /** The token of the one who has an object. What an absent owner had falls to the host. */
  ownerOf({ owner }: Ownership): number {
    return owner !== THE_HOST && this.has(owner) ? owner : this.election.host;
  }

  has(token: number): boolean {
    return token === this.token || this.members.has(token);
  }

  /** Whether an object is there: not removed, and not gone with its owner. */
  isLive(ownership: Ownership | undefined): ownership is Ownership {
    if (!ownership || ownership.isRemoved) return false;
    return (
      this.followsServer ||
      !ownership.leavesWithOwner ||
      ownership.owner === THE_HOST ||
      this.has(ownership.owner)
    );
  }

  /** Takes the state or the removal of a peer's `$member`. */
  notePresence(peer: PeerState, id: Integer, object: AnyObject | undefined): void {
    if (id !== 0) return;
    this.hasNews = true;
    const member = this.memberOf(peer);
    const before = member.presence?.token;
    member.presence = object as Presence | undefined;
    // A server ignores a presence with another player's token, or it would inherit that one's objects.
    const token = member.presence?.token ?? NaN;
    const isTaken = token !== before && (this.has(token) || this.#justGone.has(token));
    if (isTaken && this.election.fixedHost === 'self') member.presence = undefined;
    member.presenceTime = peer.internal.get(MEMBER_KEY)?.time ?? 0;
    if (before !== member.presence?.token) this.#recount(before, 'goodbye');
  }

  noteLeave(peer: PeerState, reason: LeaveReason): void {
    const token = this.#peers.get(peer)?.presence?.token;
    this.#peers.delete(peer);
    if (token !== undefined) this.#recount(token, reason);
  }

  noteAbsence(now: number): void {
    this.election.noteAbsence(now);
    this.hasNews = true;
    this.version++;
  }

  elect(now: number): void {
    const { election } = this;
    const { host, mayArbitrate } = election;
    election.update(now);
    this.hasNews = false;
    this.#justGone.clear();
    const activeHost = election.isHost ? 'self' : election.activeHost;
    if (activeHost !== this.#activeHost) this.term = { number: this.term.number + 1, since: now };
    if (
      activeHost !== this.#activeHost ||
      host !== election.host ||
      mayArbitrate !== election.mayArbitrate
    )
      this.version++;
    this.#activeHost = activeHost;
  }

  /**
   * Brings `members` up to date. A token belongs to the first peer to show it, so none can take
   * another's.
   */
  #recount(gone: number | undefined, reason: LeaveReason): void {
    const { members } = this;
    this.#justGone.add(gone);
    for (const [token, member] of members)
      if (!this.#peers.has(member.peer) || member.presence?.token !== token) members.delete(token);
    for (const member of this.#peers.values()) {
      if (member.presence && member.token !== THE_HOST && !this.has(member.token))
        members.set(member.token, member);
    }
    if (gone !== undefined && !this.has(gone))
      this.election.noteLeft(gone, { wasSilent: reason !== 'goodbye' });
    this.version++;
  }
}
