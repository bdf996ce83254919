import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { LeaveReason } from '../replication/events.js';
import { keyOf } from '../replication/identity.js';
import { MEMBER } from '../replication/internal-types.js';
import type { PeerState } from '../session/peer.js';
import { Election, type FixedHost } from './election.js';
import { Member, type Presence } from './member.js';
import { THE_HOST, type Title } from './title.js';

/** Who is in the world, and which of them is the host. */
export class Roster {
  /** By token, in the order in which they came. We are not among them. */
  readonly members = new Map<number, Member>();
  readonly election: Election;
  /** Counts the changes of who is here and who rules, any of which can change whose an object is. */
  version = 0;
  /** A member has come, gone or spoken since the last election. */
  hasNews = false;
  /** Counts the changes of ruler, and when the last was. */
  reign = { number: 0, since: -Infinity };
  readonly #peers = new Map<PeerState, Member>();
  /** The tokens of those who have gone since the last election. */
  readonly #justGone = new Set<number | undefined>();
  #ruler?: Member | 'self' = 'self';

  constructor(
    readonly token: number,
    timeoutMs: number,
    now: number,
    fixedHost?: FixedHost,
  ) {
    this.election = new Election(token, this.members, timeoutMs, now, fixedHost);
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
  ownerOf({ owner }: Title): number {
    return owner !== THE_HOST && this.has(owner) ? owner : this.election.host;
  }

  has(token: number): boolean {
    return token === this.token || this.members.has(token);
  }

  /** Whether an object is there: not removed, and not gone with its owner. */
  isLive(title: Title | undefined): title is Title {
    if (!title || title.isRemoved) return false;
    return (
      this.followsServer ||
      !title.leavesWithOwner ||
      title.owner === THE_HOST ||
      this.has(title.owner)
    );
  }

  /** Takes the state or the removal of a peer's `$member`. */
  notePresence(peer: PeerState, id: Integer, object: AnyObject | undefined): void {
    if (id !== 0) return;
    this.hasNews = true;
    const member = this.memberOf(peer);
    const before = member.presence?.token;
    member.presence = object as Presence | undefined;
    // On a server, one who shows another's token must not be its heir.
    const token = member.presence?.token ?? NaN;
    const isTaken = token !== before && (this.has(token) || this.#justGone.has(token));
    if (isTaken && this.election.fixedHost === 'self') member.presence = undefined;
    member.presenceTime = peer.internal.get(keyOf(MEMBER.tag, 0))?.time ?? 0;
    if (before !== member.presence?.token) this.#recount(before, 'goodbye');
  }

  noteLeave(peer: PeerState, reason: LeaveReason): void {
    const token = this.#peers.get(peer)?.presence?.token;
    this.#peers.delete(peer);
    if (token !== undefined) this.#recount(token, reason);
  }

  elect(now: number): void {
    const { election } = this;
    const { host, mayRule } = election;
    election.update(now);
    this.hasNews = false;
    this.#justGone.clear();
    const ruler = election.isHost ? 'self' : election.ruler;
    if (ruler !== this.#ruler) this.reign = { number: this.reign.number + 1, since: now };
    if (ruler !== this.#ruler || host !== election.host || mayRule !== election.mayRule)
      this.version++;
    this.#ruler = ruler;
  }

  /** A token is of the first to show it, so that no peer can take another's. */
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
